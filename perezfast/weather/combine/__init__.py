"""Variables across files, on one set of steps and cells."""
