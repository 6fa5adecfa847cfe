"""What is computed from a method's draws: summaries, smoothed states and projections."""
