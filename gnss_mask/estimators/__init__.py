"""Stage 3: epochs and their masks in, fixes out."""
