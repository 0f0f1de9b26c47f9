"""A user's files of any kind, bags too: each is told by its content and handed to its codec."""
