"""`dlf demo`: simulated cases with a known truth, streamed through the public API."""
