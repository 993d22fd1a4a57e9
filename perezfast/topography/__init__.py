"""Elevation models, the horizons found in them, and horizon files."""
