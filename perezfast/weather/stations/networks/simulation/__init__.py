"""The weather files of simulation programs."""
