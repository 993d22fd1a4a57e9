"""Decompositions, skies, planes and PV as stages."""
