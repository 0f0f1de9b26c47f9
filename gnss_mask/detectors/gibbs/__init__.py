"""Sparse code and Doppler biases, found by Gibbs sampling."""
