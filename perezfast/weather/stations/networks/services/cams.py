"""The CSV of the CAMS Radiation Service and of McClear.

Its header defines it: each row is the irradiation in Wh m-2 over the period in its first cell, in
universal time or in true solar time.
"""

import io
import re

import pandas as pd

from perezfast.errors import InputError
from perezfast.weather.request import Request
from perezfast.weather.stations.description import Description
from perezfast.weather.stations.networks.published import whole_rows, with_commas
from perezfast.weather.stations.tables.columns import provider_columns
from perezfast.weather.stations.tables.sheets import Sheet
from perezfast.weather.stations.tables.sites import site_in_header
from perezfast.weather.stations.timestamps.solar import SOLAR

_HEADINGS = re.compile(r'^[#" ]*Observation period[" ]*[;,\t]', re.M | re.I)
_NAMES = {"ghi": "GHI", "dni": "BNI", "dhi": "DHI"}
# pvlib wants this line, which cut-down files lack. The rows' own periods are used instead.
_PERIOD = "# Summarization (integration) period: 0 year 0 month 0 day 1 h 0 min 0 s\n"


def load(text: str, origin: str, said: Description, request: Request) -> Sheet | None:
    if not (found := _HEADINGS.search(text, 0, 2**14)):
        return None
    from pvlib.iotools import read_cams

    header = text[: found.start()]
    rows = text[found.start() :].lstrip()
    if not found[0].endswith(","):
        rows = re.sub(r"(?<=\d),(?=\d)", ".", rows)
    rows = whole_rows(with_commas(rows), 0).read()
    table = "# Observation period;" + rows.partition(",")[2].replace(",", ";")
    data, _ = read_cams(io.StringIO(_PERIOD + table), integrated=True, map_variables=False)
    first = data.pop("Observation period").iloc[0]
    start, end = pd.DatetimeIndex(first.split("/"))
    data.insert(0, "time", data.index.tz_localize(None))
    sheet = Sheet.of_frame(data, origin, site_in_header(header))

    names = _NAMES
    if "ghi" not in sheet.keys and "clear_sky_ghi" in sheet.keys:
        names = {role: f"Clear sky {name}" for role, name in names.items()}
        if "ghi" not in (request.variables or {}):
            request.warn(f"{origin} is McClear's cloudless sky, and not the weather that there was")
    if end <= start:
        raise InputError(f"{origin} has the empty period {first}: download it again")
    is_month = end - start > pd.Timedelta(days=27)
    sheet.stated |= provider_columns(sheet, {k: (name, "W h m-2") for k, name in names.items()})
    sheet.stated |= {
        "provider": "CAMS",
        "usual_units": {
            name: "W h m-2" for name in sheet.headings if re.search("[GBD][HN]I", name)
        },
        "time_columns": ["time"],
        "label": "start",
        "interval": "month" if is_month else f"{(end - start).total_seconds():.0f}s",
        "tz": SOLAR if re.search(r"Time reference:.*(solar|TST)", header, re.I) else "UTC",
        "own_codes": [],
    }
    return sheet
