"""Physics only, and each piece of it once."""
