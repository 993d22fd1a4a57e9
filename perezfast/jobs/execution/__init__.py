"""Programs of stages, and their passes over chunks."""
