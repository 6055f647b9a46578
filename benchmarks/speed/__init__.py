"""Speed and memory, side by side with what one would otherwise write. See docs/speed.md."""
