"""Regions and fleets: a job's cells summed, within the pass, into one series for each region."""
