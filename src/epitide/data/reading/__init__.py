"""From a file as it comes to the figures that it holds."""
