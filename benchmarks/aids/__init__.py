"""Odometry, a base station and the RTK fix on the real drives."""
