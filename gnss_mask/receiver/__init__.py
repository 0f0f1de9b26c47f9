"""The live link to a receiver: its port, set-up and reconnection."""
