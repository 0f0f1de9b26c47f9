"""Stage 1: raw data and aids in, epochs out."""
