"""Which variable, surface, method and regions of a result a picture shows."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np
import xarray as xr

from perezfast.errors import InputError, Keyword, check_choice
from perezfast.output import captions

MOST_REGIONS = 10  # in one chart, unless they are named

_FIRST = ("poa_global", "sky_view")
_LAST = ("coverage", "flag", "years", "time_bnds")
# What `run --surface` and people call the surfaces that the captions call otherwise.
_SYNONYMS = {"optimal": "best tilt", "vertical": "90° tilt", "flat": "horizontal"}


def variable_of(result: xr.Dataset, wanted: str | None) -> str:
    """The variable that is wanted, or else the main one."""
    names = [str(name) for name, field in result.data_vars.items() if field.dtype.kind in "fiub"]
    if not names:
        raise InputError("there is nothing to draw: give a result with a variable of numbers")
    main = min(names, key=lambda name: (name not in _FIRST, name in _LAST))
    return check_choice("variable", wanted or main, names)


def _from_labels(field: xr.DataArray) -> str:
    """One surface in words, for a field that has lost its job's record."""
    angles = []
    for name in "surface_tilt", "surface_azimuth":
        values = np.unique(
            field[name].values if name in field.coords else field.attrs.get(name, [])
        )
        angles += [values.item()] if values.size == 1 and values[0] == values[0] else []
    if len(angles) == 2:
        return captions.plane_in_words(*angles)
    return str(field["surface_name"].item()) if "surface_name" in field.coords else ""


def _words(text: object) -> str:
    """Lower case, with spaces for punctuation; ``latitude + 15`` is one word."""
    joined = re.sub(r"\s*([+-])\s*(?=\d)", r"\1", str(text).casefold().replace("−", "-"))
    return " " + " ".join(re.findall(r"[^\W_]+(?:[.+-]\d+)*", joined)) + " "


def surfaces_of(result: xr.Dataset, name: str, wanted: object) -> dict[int, str]:
    """The position and the caption of each surface of a variable, or of the one that is wanted."""
    field, named = result[name], captions.surfaces_of(result)
    if not captions.is_on_surface(field) and "surface_tilt" not in field.attrs:
        each = []
    elif "surface" in field.dims:
        each = [field.isel(surface=k) for k in range(field.sizes["surface"])]
    else:
        each = [field] if "surface" in field.coords or len(named) <= 1 else []
    # The numbers stay the job's, even where a user has since picked some surfaces out.
    numbers = [int(one["surface"]) if "surface" in one.coords else k for k, one in enumerate(each)]
    texts = [
        named[number] if number < len(named) else _from_labels(one)
        for number, one in zip(numbers, each, strict=True)
    ]
    if wanted is None:
        return dict(enumerate(texts))
    if not each:
        raise InputError(f"{name} has no surfaces to choose from: leave out ", Keyword("surface"))

    words = _words(_SYNONYMS.get(str(wanted).casefold(), wanted))
    kinds = [
        _words(one["surface_name"].item()) if "surface_name" in one.coords else "" for one in each
    ]
    for fits in (
        [str(wanted) == str(number) for number in numbers],
        [words in (_words(text), kind) for text, kind in zip(texts, kinds, strict=True)],
        [_words(text).startswith(words) for text in texts],
        [words in _words(text) for text in texts],
        [words in kind for kind in kinds],
    ):
        if any(fits):
            break
    if sum(fits) == 1:
        return {fits.index(True): texts[fits.index(True)]}
    listed = [k for k, fit in enumerate(fits) if fit or not any(fits)]
    cause = (
        f"several surfaces are {str(wanted)!r}" if any(fits) else f"unknown surface {str(wanted)!r}"
    )
    choices = "; ".join(f"{numbers[k]}: {texts[k]}" for k in listed)
    raise InputError(f"{cause}: choose a name or a number from {choices}")


def with_method(result: xr.Dataset, name: str, wanted: str | None) -> tuple[xr.Dataset, str]:
    """An atlas by one of its methods, the last unless one is wanted, and that method's name."""
    if "method" in result[name].dims:
        methods = [str(method) for method in result["method"].values]
        chosen = check_choice("method", wanted or methods[-1], methods)
        result = result.isel(method=methods.index(chosen))
    elif wanted is not None:
        raise InputError(f"{name} has no methods to choose from: leave out ", Keyword("method"))
    return result, str(result["method"].item()) if "method" in result[name].coords else ""


def regions_of(field: xr.DataArray, wanted: Sequence[str]) -> tuple[list[int], str]:
    """The positions of the regions that are wanted, or else of the largest; and a note of that."""
    names = [str(name) for name in field["region"].values]
    for name in filter(lambda name: name not in names, wanted):
        close = get_close_matches(name, names) or names[:5]
        raise InputError(f"unknown region {name!r}: choose one such as {', '.join(close)}")
    if wanted:
        return [names.index(name) for name in dict.fromkeys(wanted)], ""
    known = np.flatnonzero(field.notnull().any([dim for dim in field.dims if dim != "region"]))
    if len(known) <= MOST_REGIONS:
        return known.tolist(), ""
    sizes = field.coords.get("region_capacity", field.coords.get("region_area"))
    if sizes is not None:
        known = known[np.argsort(-sizes.values[known], kind="stable")]
    which = f"first {MOST_REGIONS}" if sizes is None else f"{MOST_REGIONS} largest"
    return known[:MOST_REGIONS].tolist(), f"the {which} of {len(known)} regions"
