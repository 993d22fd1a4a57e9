"""The numbers of the atlas: NASA's SSE product, from monthly, daily or hourly weather."""

from perezfast.jobs.atlas.climate import check_vegetation
from perezfast.jobs.atlas.product import VERSION_ATTRIBUTE, check_version, compute_atlas

__all__ = ["VERSION_ATTRIBUTE", "check_vegetation", "check_version", "compute_atlas"]
