"""`ibm` and `vbm`: "Bayesian Measurement Masks for GNSS Positioning" (Greiff, Di Cairano, Berntorp)."""
