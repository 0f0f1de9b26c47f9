"""Positions over time, ours and other programs', and the mask beside them."""
