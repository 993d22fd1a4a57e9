"""Jobs under a horizon, and on the grid of an elevation model."""
