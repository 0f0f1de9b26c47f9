"""Odometry in the filter: its states, its measurements and its monitor."""
