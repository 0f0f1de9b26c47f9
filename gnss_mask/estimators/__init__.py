"""Estimators: an epoch and its mask in, a fix out."""
