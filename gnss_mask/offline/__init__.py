"""The pipeline on files."""
