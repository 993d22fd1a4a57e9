"""From bytes to arrays: one module for each file format."""
