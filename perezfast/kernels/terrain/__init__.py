"""Horizons from heights, and what they hide of the sun and the sky."""
