"""The antenna alone on the real drives."""
