"""The `gnss-mask` command."""
