"""Submissions to a hubverse forecast hub, made and checked by its own configuration."""
