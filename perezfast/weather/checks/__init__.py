"""The input against the sun."""
