"""Models that are written as Python objects."""
