"""Who may ask: keys, their owners, and the addresses that need none."""
