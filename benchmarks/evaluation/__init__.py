"""How well the service does on other people's data, measured over HTTP."""
