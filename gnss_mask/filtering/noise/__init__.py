"""How noisy clean measurements are, and what a covariance must add to be honest."""
