"""The published formats of networks and services."""
