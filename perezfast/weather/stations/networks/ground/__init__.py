"""Networks of measuring stations."""
