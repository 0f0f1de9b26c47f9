"""Training the `ml` detector. This code sees truth, which is why it is not with the detectors."""
