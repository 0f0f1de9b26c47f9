"""The outputs that need state of their own."""
