"""A module to rate: from pvlib's CEC library, or from its datasheet."""

import difflib
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import pandas as pd
from pvlib import pvsystem

from perezfast.errors import InputError, MissingFileError
from perezfast.pv import diode
from perezfast.pv.datasheet import Datasheet, datasheet_of
from perezfast.pv.entries import entries_in, entries_of

# The library files 561 modules under "Thin Film". These makers each built one kind.
_MAKERS = {
    "CdTe": "First_Solar",
    "CIGS": "Avancis|Global_Solar|HelioVolt|Honda_Soltec|Miasole|Nanosolar|NuvoSun|Solar_Frontier"
    "|Soltecture|Stion|TSMC",
    "c-Si": "Sunpreme",
}


@dataclass(frozen=True)
class Module:
    name: str
    parameters: Mapping[str, float]  # of pvlib's calcparams_cec
    numbers: Mapping[str, float]  # any of noct, inoct, modules and batteries
    technology: str | None
    response: pd.Series | None = None
    notes: list[str] = field(default_factory=list)
    by_maker: bool = False  # whether the technology is inferred from who made it


def module_from(source: str | os.PathLike[str] | Mapping[str, object]) -> Module:
    if isinstance(source, Mapping):
        origin = "the datasheet"
        return _fitted(datasheet_of(entries_of(source, origin), origin), origin)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"a module cannot be a {type(source).__name__}: give its name in the CEC library, "
            "a datasheet file, or a dict of datasheet values"
        )
    path = Path(os.path.expanduser(source))
    if os.path.isfile(path):
        return _fitted(datasheet_of(entries_in(path), path.name), path.name)
    if not isinstance(source, str) or re.search(r"\.(txt|csv|tsv|json|toml|ya?ml|ini)$", source):
        raise MissingFileError(f"there is no datasheet file {source}: check the path")
    return _listed(_library_name(source))


def _fitted(sheet: Datasheet, origin: str) -> Module:
    parameters, notes = diode.fit(sheet.numbers, origin)
    if "gamma_pmp" not in sheet.numbers:
        notes.append("No gamma_pmp is given, so it follows from alpha_sc and beta_voc.")
    if sheet.unused:
        notes.append(f"Datasheet entries not used: {', '.join(sheet.unused)}.")
    name = sheet.name or origin
    return Module(name, parameters, sheet.numbers, sheet.technology, sheet.response, notes)


@cache
def _library() -> pd.DataFrame:
    return pvsystem.retrieve_sam("CECMod")


def _listed(name: str) -> Module:
    row = _library()[name]
    technology, by_maker = row["Technology"], row["Technology"] == "Thin Film"
    if by_maker:
        technology = next((key for key, makers in _MAKERS.items() if re.match(makers, name)), None)
    parameters = {key: float(row[key]) for key in diode.PARAMETERS}
    return Module(name, parameters, {"noct": float(row["T_NOCT"])}, technology, by_maker=by_maker)


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.lower())


def _library_name(wanted: str) -> str:
    """The library's spelling of a name, which may differ in case and punctuation only."""
    if wanted in _library():
        return wanted
    words = _words(wanted)
    letters = "".join(words)
    plain = {name: "".join(_words(name)) for name in _library().columns}
    near = [name for name in plain if plain[name] == letters]
    if len(near) == 1:
        return near[0]
    near = near or [name for name in plain if words and all(w in plain[name] for w in words)]
    near.sort(key=lambda name: (letters not in plain[name], len(name)))
    if not near:
        names = {text: name for name, text in plain.items()}
        near = [names[text] for text in difflib.get_close_matches(letters[:100], names, 5, 0.5)]
    fix = f"did you mean {', '.join(near[:5])}?" if near else "give part of a name to see near ones"
    raise InputError(f"{wanted[:100]!r} is neither a file nor in pvlib's CEC library: {fix}")
