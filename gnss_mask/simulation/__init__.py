"""Simulated drives and the scenarios of the papers."""
