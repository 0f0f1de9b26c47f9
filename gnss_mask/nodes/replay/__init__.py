"""Playing recorded data to the real nodes."""
