"""What people and loggers call their columns, and how they spell units."""

import re
import unicodedata
from functools import lru_cache

from perezfast.units import parse
from perezfast.weather.providers.variables import ROLES

_RADIATION = r"(_solar)?(_irradiance|_irradiation|_radiation)?"
_ALIASES = {
    "ghi": rf"global(_horiz(ontal)?)?{_RADIATION}|glob_?hor|g_h|sw_in|swd|globalstrahlung"
    "|allsky_sfc_sw_dwn",
    "dni": rf"(direct|beam)_normal{_RADIATION}|gb_n|allsky_sfc_sw_dni",
    "dhi": rf"diffuse(_horiz(ontal)?)?{_RADIATION}(_dif)?|dif|diff_?hor|gd_h|sw_dif|diffusstrahlung"
    "|allsky_sfc_sw_diff",
    "bhi": rf"(direct|beam)_horizontal{_RADIATION}",
    "reflected": r"sw_out|swu",
    "albedo": r"(surface|ground)_albedo",
}
# These could be in any units, so they count only where the table gives some.
_ALIASES_WITH_UNITS = {
    "temp_air": r"(air|ambient)_?temp(erature)?|t_?(air|amb)|air_?tc?|t_?2m|lufttemperatur"
    r"|dry_?bulb(_temp(erature)?)?|temp(erature)?_2_?m|(outdoor|outside)_temp(erature)?",
    "wind_speed": r"windspeed|wspd|ws(_ms)?|wind_?speed_10_?m",
    "pressure": r"(air|station|surface|atmospheric)_pressure",
}
_TIME_PARTS = {
    "year": "year|yr|yyyy|jahr|annee|ano|anno",
    "month": "months?|mo|mon|monat|mois|mes|mese|maand",
    "doy": "doy|day_of_(the_)?year|dayofyear|jday|julian_day|yday",
    "day": "day|dy|dd|tag|jour|dia|giorno",
    "hour": "(hour|hr|hh|stunde)(_(start|begin|end)[a-z]*)?",
    "minute": "minute|min|mi|mn",
    "second": "second|sec|ss",
    "mm": "mm",
}
_TIME = re.compile(
    r"(^|_)(date|time|datetime|timestamp|stamp|epoch|utc|gmt|hhmm|yyyymmdd|period(start|end)?|datum|zeit|uhrzeit|"
    r"zeitstempel|fecha|hora|heure|data|ora|tijd)(_|$)"
)
_BRACKETED = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]+\s*$")
_TRAILING = re.compile(
    r"[\s_,]+(?:in )?((?:[kM]?Wh?|[kM]?J)[ /_]?c?m\^?-?2(?:[/_](?:day|d|month))?)$", re.I
)
_SPELLINGS = (
    (r"(?<=/m)(Â2|[^\x00-\x7f]{1,2}|\?)$", "2"),  # a superscript in the wrong code page
    (r"(?i)^w(atts?)?(?=[ /_]?m)", "W"),
    (r"(?i)^wh(?=[ /_]?m)", "Wh"),
    (r"(?i)^kw(?=[ /_]?m)", "kW"),
    (r"(?i)^kwh(?=[ /_]?m)", "kWh"),
    (r"(?i)^(k?W)-?hr(?=[ /_]?m)", r"\1h"),
    (r"(?i)^j(?=[ /_]?c?m)", "J"),
    (r"(?i)^kj(?=[ /_]?m)", "kJ"),
    (r"(?<=[ /_])CM(?=\^?-?2)", "cm"),
    (r"(?i)^mj(?=[ /_]?m\^?-?2)", "MJ"),  # nobody logs sunlight in millijoules
    (r"(?<=[WJh])[ _]?(c?)[mM]\^?-?2", r"/\1m2"),
    (r"(?i)/(m\^?2|sq\.? ?m|qm|meter\^?2)", "/m2"),
    (r"(?i)(?<=/m2) ?(/|per |[.·*_ ]) ?(day|d|tag|jour|d[ií]a)$", "/day"),
    (r"(?i)(?<=/m2) ?(/|per |[.·*_ ]) ?(month|mo|mth|monat|mois|mes)$", "/month"),
    (r"^MJ/hr$", "MJ/m2/h"),  # POWER's hourly files for agriculture
    (r"(?i)^(\W{0,2}|Â°|o|deg(rees?)?[ _.]?)c(elsius)?$", "degC"),
    (r"(?i)^(\W{0,2}|Â°|o|deg(rees?)?[ _.]?)f(ahrenheit)?$", "degF"),
    (r"(?i)^(ms-1|m/s)$", "m s-1"),
    (r"(?i)^(mph|mp/h)$", "mile/hour"),
    (r"^kn$", "knot"),
    (r"(?i)^(hpa|mb|mbar)$", "hPa"),
)


@lru_cache(4096)
def key_of(name: str) -> str:
    """A name without its case, accents and punctuation."""
    letters = unicodedata.normalize("NFKD", name).casefold()
    plain = "".join(c for c in letters if not unicodedata.combining(c))
    return re.sub(r"(?:[\W_](?<!\d\.)|\.(?!\d))+", "_", plain).strip("_")


def clean_units(text: str) -> str:
    """Units as a person wrote them, in a form that UDUNITS reads."""
    text = unicodedata.normalize("NFKC", text).replace("−", "-").strip()
    if re.fullmatch(r"\(.*\)|\[.*\]", text):
        text = text[1:-1].strip()
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text)
    return text


def is_units(text: str) -> bool:
    units = clean_units(text)
    return bool(re.search(r"[A-Za-z%]", units)) and parse(units) is not None


def split_units(heading: str) -> tuple[str, str | None]:
    """The name and units in a heading such as ``"GHI [W/m²]"``."""
    heading = unicodedata.normalize("NFKC", heading)
    match = _BRACKETED.search(heading) or _TRAILING.search(heading)
    if nested := re.search(r"\s*[(\[](\w+)/\((m\^?2)[.·* ](\w+)\)[)\]]$", heading):
        heading = f"{heading[: nested.start()]} ({'/'.join(nested.groups())})"
        match = _BRACKETED.search(heading)
    if match and match[1] in ("-", "unitless"):
        return heading[: match.start()], "1"
    # PVGIS's G(h) and Gb(n) are names, though h is an hour.
    if match and match[1] not in ("h", "n", "i") and is_units(match[1]):
        return heading[: match.start()], clean_units(match[1])
    return heading, None


@lru_cache(4096)
def role_of(name: str, has_units: bool = True) -> str | None:
    """Our name for a column, if its own leaves no doubt."""
    key = re.sub(r"^(avg|mean)_|_(avg|mean|tot|smp)$", "", key_of(name))
    if key in ROLES:
        return key
    if plane := re.fullmatch(r"poa_(\d+(?:\.\d+)?)_(\d+(?:\.\d+)?)", key):
        return plane_name(float(plane[1]), float(plane[2]))
    for role, pattern in (_ALIASES | (_ALIASES_WITH_UNITS if has_units else {})).items():
        if re.fullmatch(rf"({pattern})(_{role})?", key):
            return role
    return None


def plane_name(tilt: float, azimuth: float) -> str:
    return f"poa_{tilt:g}_{azimuth:g}"


@lru_cache(4096)
def time_part_of(heading: str) -> str | None:
    """``"year"``, ``"hour"`` and so on for a part of a date, ``"time"`` for any other time."""
    key = key_of(_BRACKETED.sub("", heading))
    for part, pattern in _TIME_PARTS.items():
        if re.fullmatch(f"({pattern})(_utc|_gmt)?", key):
            return part
    return "time" if _TIME.search(key) else None
