"""Where the fitted coefficients and the held-out models come from."""
