"""The atlas on disk: its numbers as NetCDF, and a page to explore them."""

from perezfast.plots.atlas.folder import atlas

__all__ = ["atlas"]
