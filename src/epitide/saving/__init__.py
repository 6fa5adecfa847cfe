"""What a saved run holds, and how the formats of earlier releases are opened."""
