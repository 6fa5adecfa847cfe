"""What is to be fitted, and how: options, disease presets, models and the choice of method."""
