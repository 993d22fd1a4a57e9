"""A small file of names and values, as typed, saved from a spreadsheet, or in JSON or TOML."""

import csv
import json
import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from perezfast.errors import InputError
from perezfast.weather.stations.tables.text import head_of, text_of

_LARGEST = 2**20
_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"


class Entry(NamedTuple):
    where: str  # for messages
    name: str
    value: str

    def fault(self, problem: str) -> InputError:
        return InputError(f"{self.where}: {self.name[:60]} is {self.value[:60]!r}: {problem}")


def quantity(text: str) -> tuple[float, str] | None:
    """The number that starts ``text``, with either decimal mark, and what follows it."""
    match = re.fullmatch(rf"({_NUMBER})\s*(\D.*)?", re.sub(r"^([-+])\s+", r"\1", text))
    return (float(match[1].replace(",", ".")), match[2] or "") if match else None


def entries_in(path: Path) -> list[Entry]:
    """The entries of a file, in order. A heading is an entry with no value."""
    if path.stat().st_size > _LARGEST or not head_of(path).strip():
        raise InputError(f"{path} is no datasheet: give a text file of lines such as v_oc = 37.5")
    text = text_of(path)
    if text.lstrip().startswith("{"):
        try:
            pairs = json.loads(text, object_pairs_hook=tuple)  # a dict would hide repeated names
        except json.JSONDecodeError as error:
            raise InputError(
                f"{path.name}, line {error.lineno}: not valid JSON ({error.msg}): correct it"
            ) from None
        return list(entries_of(pairs, path.name))
    if path.suffix.lower() == ".toml":
        with suppress(tomllib.TOMLDecodeError):  # such as for a unit without quotes
            return list(entries_of(tomllib.loads(text), path.name))
    lines = enumerate(map(_tidy, text.split("\n")), 1)
    return [Entry(f"{path.name}, line {n}", *pair) for n, line in lines if (pair := _pair(line))]


def entries_of(values: Any, where: str) -> Iterator[Entry]:
    """The entries of a mapping, or of a sequence of pairs; those inside one follow its name."""
    for pair in values.items() if hasattr(values, "items") else values:
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise InputError(f"{where}: {str(pair)[:40]} is not a pair: write [400, 0.37]")
        name, value = _tidy(str(pair[0])), pair[1]
        if isinstance(value, Mapping | list | tuple) or hasattr(value, "items"):
            yield Entry(where, name, "")
            yield from entries_of(value, where)
        elif value is not None:
            yield Entry(where, name, _tidy(str(value)))


def _tidy(text: str) -> str:
    return re.sub("[−–]", "-", unicodedata.normalize("NFKC", text.replace("º", "°"))).strip()


def _pair(line: str) -> tuple[str, str] | None:
    line = re.sub(r"(^\"?|\s)#.*", "", line).strip(" \t,;")
    if not line.strip("\"' \t,;"):
        return None
    # The first separator that is not inside quotes or brackets.
    found = re.match(r"""(?:"[^"]*"|\([^)]*\)|[^"(=:;,\t])*+([=:;,\t])""", line)
    if found is None:
        cells = re.split(r"\s+(?=[-+.]?\d)|(?<=technology)\s+", line, maxsplit=1, flags=re.I)
    elif found[1] in "=:":
        cells = [line[: found.start(1)], line[found.end() :]]
    else:
        cells = next(csv.reader([line[:1000]], delimiter=found[1], skipinitialspace=True))
    name, *rest = (cell.strip("\"'“”‘’ \t") for cell in cells)
    return name, " ".join(filter(None, rest))
