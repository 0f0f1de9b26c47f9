"""What the nodes subscribe to, or read from a port or a file."""
