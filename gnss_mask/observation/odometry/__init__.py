"""The vehicle's sensors, reduced to one `Odometry` an epoch."""
