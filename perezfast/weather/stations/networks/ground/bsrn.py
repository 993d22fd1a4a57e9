"""The monthly files of the Baseline Surface Radiation Network."""

import io

import numpy as np

from perezfast.weather.stations.networks.published import Published, Record


def _bsrn(text: str) -> Record:
    """BSRN's station-to-archive format: means starting at the stamp, in UTC."""
    from pvlib.iotools import read_bsrn

    data, site = read_bsrn(io.StringIO(text), logical_records=("0100", "0300"))
    # 0..180 and 0..360 less an offset, which leaves rounding noise.
    site = site | {axis: np.round(site[axis], 3) for axis in ("latitude", "longitude")}
    return Record(data.rename(columns={"gri": "reflected"}), site, "start")


BSRN = Published("BSRN", r"\*[UC]0001 *\n", _bsrn)
