"""The receiver's RTK fix: followed while our own path and fix bear it out, and carried on when it is lost."""
