"""The shapes of requests and answers. Checks that need a session are in `service.sessions`."""
