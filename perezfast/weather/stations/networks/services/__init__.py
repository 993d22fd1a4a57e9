"""Services that give any site its radiation, from satellites or a reanalysis."""
