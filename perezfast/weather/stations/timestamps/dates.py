"""Dates and clock times, in the spellings of people, loggers and spreadsheets."""

import datetime
import re
import unicodedata
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from perezfast.errors import Keyword, Message, Part
from perezfast.weather.stations.tables.names import key_of
from perezfast.weather.time.calendars import DAY

_EPOCH = datetime.date(1970, 1, 1)
_EXCEL_EPOCH = 25569  # the serial number of 1 January 1970
# English, German, French, Spanish and Italian.
_MONTHS = (
    *("jan|ene|gen", "feb|fev", "mar|mrz", "apr|avr|abr", "may|mai|mag", "jun|juin|giu"),
    *("jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott", "nov", "dec|dez|dic"),
)
_MONTH_NAMES = (
    "january januar janvier enero gennaio januari janeiro janner",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTH_OF = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"
}
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3}
_CLOCK = re.compile(
    r"(\d\d?)(?:[:.h]?(\d\d)(?:[:.]?(\d\d(?:[.,]\d+)?))?)? ?(?:([AP])\.? ?M\.?)? ?(.*)", re.I
)
_NAME = rf"(?:{'|'.join(_MONTHS)}|mär|fév|aoû|déc)[^\W\d]*"
_DATE = (
    r"(?:[^\W\d]{2,10}[.,]{0,2} )??"  # a weekday
    r"(?:\d{1,4}[-/.] ?\d\d?[-/.] ?(?:\d{4}|\d\d?)(?!\d)\.?|\d{4}年\d\d?月\d\d?日"
    rf"|(?:\d{{4}}|\d\d?)[-/. ]*{_NAME}[-/., ]*(?:\d{{4}}|\d\d)|{_NAME}\.? \d\d?,? \d{{4}}"
    rf"|\d{{4}}[-/]\d\d$|{_NAME}[-. ]+\d{{4}}$)"
)
STAMP = re.compile(rf"{_DATE}|\d{{8}}[T:_ ]\d\d|\d{{10}}:\d\d", re.I)
_DATE_THEN_CLOCK = re.compile(rf"^(\d{{8}}|{_DATE})[T_:, ]*(.*)$", re.I)
COMPACT = re.compile(r"(19|20)\d\d[01]\d([0-3]\d(\d\d){0,3})?")
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?(Z?)")


class UnreadableError(Exception):
    """The position of a cell that cannot be read, and why."""

    def __init__(self, at: int | np.integer, *problem: Part) -> None:
        self.at, self.problem = int(at), Message(*problem)


def month_of(name: str) -> int | None:
    return _MONTH_OF.get(key_of(name))


def distinct(cells: pd.Series) -> tuple[np.ndarray, pd.Series]:
    """The different cells in order, as text with plain digits and single spaces; and each row's."""
    codes, found = pd.factorize(cells, use_na_sentinel=False)
    texts = [
        ("" if cell != cell else f"{cell:.15g}") if isinstance(cell, float) else str(cell)
        for cell in found.tolist()
    ]
    texts = [" ".join(unicodedata.normalize("NFKC", text).split()) for text in texts]
    return codes, pd.Series(texts, dtype=object)


def tidy(cells: pd.Series) -> pd.Series:
    codes, texts = distinct(cells)
    return texts.iloc[codes].set_axis(cells.index)


def each_distinct(
    texts: pd.Series, read: Callable[[str], float | tuple[float, float] | None], problem: str
) -> np.ndarray:
    """``read`` applied to every cell. It returns None for one that it cannot read."""
    codes, found = pd.factorize(texts)
    values = [read(text) for text in found]
    if None in values:
        raise UnreadableError(np.argmax(codes == values.index(None)), problem)
    return np.array(values, float)[codes]


def read_stamps(texts: pd.Series, order: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Clock time in seconds since 1970, and seconds east of Greenwich (NaN where not given)."""
    first, unzoned = texts.iloc[0], np.full(texts.size, np.nan)
    if (iso := _ISO.fullmatch(first)) and (texts.str.len() == len(first)).all():
        # The usual case, without a regular expression for each row.
        pattern = f"%Y-%m-%d{first[10]}%H:%M{':%S' * bool(iso[1])}{iso[2]}"
        times = pd.to_datetime(texts, format=pattern, errors="coerce")
        if times.notna().all():
            seconds = times.to_numpy("M8[s]").astype(float)
            return seconds, np.zeros(texts.size) if iso[2] else unzoned
    if re.fullmatch(r"\d+([.,]\d+)?", first):
        if not COMPACT.fullmatch(first):
            return counted(pd.to_numeric(texts.str.replace(",", "."), errors="coerce"))
        texts = texts.str.replace(r"^(\d{4})(\d\d)$", r"\1-\2", regex=True)
    parts = texts.str.extract(_DATE_THEN_CLOCK).fillna("")
    days = _days(parts[0], order)
    seconds, east = read_clocks(parts[1])
    return days * DAY + seconds, east


def counted(numbers: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Excel's serial days, or Unix time in seconds or milliseconds."""
    values = numbers.to_numpy(float)
    scale, start, east = (DAY, _EXCEL_EPOCH, np.nan) if values[0] < 1e5 else (1, 0, 0)
    seconds = (values - start) * scale / (1000 if values[0] > 1e11 else 1)
    valid = (seconds > (-20 * 365 * DAY if start else 1e8)) & (seconds < 4.2e9)
    if not valid.all():
        raise UnreadableError(valid.argmin(), "which is not a date: write it as 2020-06-30 12:00")
    return to_whole(seconds), np.full(values.size, east, float)


def to_whole(seconds: np.ndarray) -> np.ndarray:
    """Times that were written as fractions of a day miss the minute by a few seconds."""
    minutes = np.round(seconds / 60) * 60
    return minutes if np.abs(seconds - minutes).max() < 5 else np.round(seconds)


def day_number(year: int, month: int, day: int) -> int | None:
    """Days since 1970, or None if there is no such date."""
    if year < 100:
        year += 2000 if year < 69 else 1900
    try:
        return (datetime.date(year, month, day) - _EPOCH).days if 1800 < year < 2200 else None
    except (ValueError, OverflowError):
        return None


def _day(text: str, order: str) -> int | None:
    """A date, read in this order unless its own form says otherwise."""
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    numbers = re.findall(r"\d+", text)
    # The last, because a weekday may come first, and mardi is not March.
    named = [month for word in re.findall(r"[^\W\d]{3,}", text) if (month := month_of(word))]
    year_first = bool(numbers) and len(numbers[0]) == 4
    if named and len(numbers) == 1:
        numbers += [str(named[-1]), "1"]
    elif named and len(numbers) == 2:
        numbers.insert(1, str(named[-1]))
        order = "DMY"
    elif year_first and len(numbers) == 2:
        numbers.append("1")
    if len(numbers) != 3:
        return None
    parts = dict(zip("YMD" if year_first else order, map(int, numbers), strict=True))
    return day_number(parts["Y"], parts["M"], parts["D"])


def _days(texts: pd.Series, order: str | None) -> np.ndarray:
    dotted = re.fullmatch(r"\d\d?\. ?\d\d?\. ?\d+\.?", texts.iloc[0])  # nobody puts the month first
    if re.match(r"\d{4}", texts.iloc[0]) and texts.str.match(r"\d{4}").all():
        order = "YMD"
    readings, failures = {}, []
    for each in [order] if order else ["DMY"] if dotted else ["DMY", "MDY", "YMD"]:
        try:
            problem = "which is not a date, or not in the order of the others: correct it"
            readings[each] = each_distinct(texts, partial(_day, order=each), problem)
        except UnreadableError as failure:
            failures.append(failure)
    if not readings:
        raise max(failures, key=lambda failure: failure.at)
    # Taking the days for two-digit years puts every date in a year of its own.
    likely = {k: v for k, v in readings.items() if not _is_yearly(v)} or readings
    first, *others = likely.values()
    differ = np.any([first != other for other in others], axis=0)
    if differ.any():
        choices = Message(" or ").join_parts([Keyword("date_order", each) for each in likely])
        raise UnreadableError(
            differ.argmax(),
            "in which the order of day and month is ambiguous: give ",
            choices,
        )
    return first


def _is_yearly(days: np.ndarray) -> bool:
    steps = np.abs(np.diff(pd.unique(days)))
    return bool(steps.size and np.median(steps) > 300)


def read_clocks(texts: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Seconds into the day, and east of Greenwich. A spreadsheet leaves midnight blank."""
    problem = "whose time of day or zone is unknown: write it as 13:30 or 13:30+01:00"
    seconds, east = each_distinct(texts, _clock, problem).T
    return seconds, east


def _clock(text: str) -> tuple[float, float] | None:
    match = _CLOCK.fullmatch(text or "0")
    if not match:
        return None
    hour, minute = int(match[1]), int(match[2] or 0)
    second = float((match[3] or "0").replace(",", "."))
    if match[4]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (match[4].upper() == "P")
    seconds = round(hour * 3600 + minute * 60 + second)
    east = zone_offset(match[5]) if match[5] else np.nan
    return None if minute > 59 or second >= 61 or seconds > DAY or east is None else (seconds, east)


def zone_offset(text: str) -> int | None:
    """Seconds east of Greenwich, for ``Z``, ``+05:30``, ``UTC-7``, ``CEST`` and the like."""
    text = text.upper().replace("−", "-")
    if text in _ZONES:
        return _ZONES[text] * 3600
    match = re.fullmatch(r"(?:UTC|GMT)? ?([+-])(\d\d?):?([0-5]\d)?", text)
    if not match or int(match[2]) > 14:
        return None
    return int(f"{match[1]}1") * (int(match[2]) * 3600 + int(match[3] or 0) * 60)
