"""The papers' experiments, rerun with this package."""
