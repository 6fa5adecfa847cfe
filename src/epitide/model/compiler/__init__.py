"""Lowers a model file to the tapes that the kernel runs."""
