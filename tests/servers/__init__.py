"""Real servers on loopback, which the tests start and stop."""
