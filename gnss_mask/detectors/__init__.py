"""Detectors: an epoch in, a verdict on each signal out."""
