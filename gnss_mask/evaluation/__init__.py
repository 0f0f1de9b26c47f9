"""Scoring and reports. The only code that sees truth, apart from training."""
