"""Models, and the simulators that bind them to a series."""
