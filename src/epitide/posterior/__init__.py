"""What is computed from a method's draws: summaries and smoothed states."""
