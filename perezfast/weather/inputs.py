"""From what the user names (paths, patterns, folders, archives, objects) to their variables."""

import os
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path, PurePath

import numpy as np
import pandas as pd
import xarray as xr
from dask.base import tokenize

from perezfast.errors import InputError, MissingFileError
from perezfast.progress import Progress
from perezfast.weather.combine.one_file import FileVariable, variables_in
from perezfast.weather.formats.archives import archive_kind, unpacked
from perezfast.weather.formats.array_readers import ArrayReader, VariableReader
from perezfast.weather.formats.frames import from_array
from perezfast.weather.formats.paths import (
    expand,
    fingerprint,
    is_by_product,
    is_data,
    is_result_table,
)
from perezfast.weather.formats.registry import format_of
from perezfast.weather.formats.urls.addresses import is_url
from perezfast.weather.formats.user_datasets import Opened, UserDataset
from perezfast.weather.providers.variables import is_net, is_radiation
from perezfast.weather.request import Request, Source
from perezfast.weather.space.coordinates import Place
from perezfast.weather.stations.sidecar import sidecar_of
from perezfast.weather.stations.site import frame_dataset

MANY_FILES = 10  # for fewer, no progress is shown


@dataclass
class Inputs:
    """All that was found in the sources."""

    layers: dict[str, list[FileVariable]] = field(default_factory=dict)
    files: list[dict[str, object]] = field(default_factory=list)
    titles: dict[str, None] = field(default_factory=dict)
    names: dict[str, None] = field(default_factory=dict)  # of every variable, for messages
    net: str | None = None
    places: list[Place] = field(default_factory=list)
    mask_name: object = None
    mask: xr.DataArray | None = None
    extra_files: list[dict[str, object]] = field(default_factory=list)

    def listed(self) -> str:
        names = list(self.names)
        return ", ".join(names[:12]) + (", ..." if names[12:] else "") or "no variables"

    def add(self, dataset: xr.Dataset, layers: list[FileVariable]) -> None:
        for name in dataset.data_vars:
            self.names[str(name)] = None
            if not layers and is_net(str(name), dataset.variables[name]):
                self.net = str(name)
        if self.mask is None and isinstance(self.mask_name, str) and self.mask_name in dataset:
            self.mask = dataset[self.mask_name]
        if title := dataset.attrs.get("perezfast_provider"):
            self.titles[title] = None
        for layer in layers:
            self.layers.setdefault(layer.role, []).append(replace(layer, place=self._shared(layer)))

    def _shared(self, layer: FileVariable) -> Place:
        """One copy of the coordinates, however many files repeat them."""
        for place in self.places:
            if place is layer.place or (
                place.sizes == layer.place.sizes
                and place.coords.keys() == layer.place.coords.keys()
                and all(_equal(v, layer.place.coords[k]) for k, v in place.coords.items())
            ):
                return place
        self.places.append(layer.place)
        return layer.place


def _equal(one: xr.Variable, other: xr.Variable) -> bool:
    """``equals``, which is slow, is needed only for NaN."""
    return (one.dims == other.dims and np.array_equal(one.values, other.values)) or one.equals(
        other
    )


def gather(source: Source, request: Request) -> Inputs:
    """Open every source, and read its description but not its values."""
    inputs = Inputs(mask_name=request.mask)
    sources: list[object] = [*source] if isinstance(source, list | tuple | Iterator) else [source]
    if not sources:
        raise MissingFileError("the list of inputs is empty: name at least one file")
    paths: dict[Path, Path] = {}
    resolved_folder = cache(Path.resolve)
    urls: dict[str, None] = {}
    for number, each in enumerate(sources, 1):
        if is_url(each):
            urls[str(each)] = None
            continue
        if isinstance(each, str | os.PathLike):
            for path in expand(each):
                is_plain = not path.is_symlink() and path.name not in ("", "..")
                paths[resolved_folder(path.parent) / path.name if is_plain else path.resolve()] = (
                    path
                )
            continue
        dataset = as_dataset(each, request)
        origin = f"input {number}" if len(sources) > 1 else "the input"
        # A variable is joined lazily from readers or from dask arrays, but not from both.
        own = UserDataset(dataset, origin, partial(_opened, request), len(sources) == 1)
        inputs.add(dataset, variables_in(dataset, origin, request, own.values_of))
    if urls:
        _add_urls(inputs, list(urls), request)
    _add_files(inputs, {path: real for real, path in paths.items()}, request)
    _without_analyses(inputs, request)
    return inputs


def _without_analyses(inputs: Inputs, request: Request) -> None:
    """A forecast's first file has no mean yet, and may hold an instant of the same name."""
    for role, parts in inputs.layers.items():
        instants = [part for part in parts if part.stated.get("method") == "point"]
        means = [part for part in parts if part.stated.get("method") in ("mean", "sum")]
        if not (is_radiation(role) and instants and means) or request.label:
            continue
        if len(instants) > len(means) or any(p.clock and p.clock.stamps.size > 1 for p in instants):
            raise InputError(
                f"{instants[0].origin} holds instants of {role}, and {means[0].origin} values over "
                "intervals: run each kind on its own"
            )
        parts[:] = [part for part in parts if part.stated.get("method") != "point"]
        request.note(f"{role} in {instants[0].origin} is left out, being an instant among means")


def _add_urls(inputs: Inputs, urls: list[str], request: Request) -> None:
    from perezfast.weather.formats.urls.opening import remotes

    for remote in remotes(urls, request):
        inputs.files.append(remote.fingerprint)
        token = repr((remote.fingerprint, tokenize(request.given())))
        found = remote.content
        datasets = datasets_in(found, request) if isinstance(found, Path) else [("", found)]
        for number, (member, dataset) in enumerate(datasets):
            origin = (member and f"{member} in ") + remote.url.name
            reader_of = partial(_reader, dataset, origin, token, number)
            inputs.add(dataset, variables_in(dataset, origin, request, reader_of))


def _add_files(inputs: Inputs, resolved: dict[Path, Path], request: Request) -> None:
    paths, keywords = sorted(resolved), tokenize(request.given())
    sidecars = {path: sidecar_of(path) for path in paths}
    unwanted = {*sidecars.values(), *filter(is_by_product, paths)}
    if paths and not (paths := [path for path in paths if path not in unwanted]):
        name = min(path.name for path in sidecars)
        raise InputError(f"{name} is an unfinished result or a by-product: name the input itself")
    unique = len({path.name for path in paths}) == len(paths)

    def add(path: Path, datasets: list[tuple[str, xr.Dataset]]) -> None:
        inputs.files.append(mark := fingerprint(path))
        if sidecar := sidecars[path]:
            inputs.extra_files.append(beside := fingerprint(sidecar))
            mark = mark | {"sidecar": beside}
        token = repr((str(resolved[path]), mark, keywords))
        for number, (member, dataset) in enumerate(datasets):
            origin = (member and f"{member} in ") + (path.name if unique else str(path))
            reader_of = partial(_reader, dataset, origin, token, number)
            inputs.add(dataset, variables_in(dataset, origin, request, reader_of))
            dataset.close()

    # Results are often written among the downloads. They are input only if nothing else is.
    results = []
    with closing(Progress(len(paths), "files", f"Opening {len(paths):,} files: ")) as progress:
        for count, path in enumerate(paths, 1):
            datasets = [] if is_result_table(path) else datasets_in(path, request)
            if not datasets or "perezfast_parameters" in datasets[0][1].attrs:
                results.append(path)
            else:
                add(path, datasets)
            if len(paths) >= MANY_FILES:
                progress.update(count / len(paths))
    has_radiation = bool({"ghi", "bhi"} & inputs.layers.keys())
    for path in results:
        if has_radiation:
            request.note(f"{path.name} is left out, being a result of perezfast")
        else:
            add(path, datasets_in(path, request))


def _opened(request: Request, path: Path) -> Opened:
    """A file that the user has opened with xarray, opened again by our own reader."""
    dataset = format_of(path).read(path, request)
    if not isinstance(dataset, xr.Dataset):
        raise InputError(f"{path.name} is neither NetCDF nor Zarr: give its path")
    token = repr((str(path.resolve()), fingerprint(path)))
    return dataset, partial(_reader, dataset, path.name, token, 0)


def _reader(dataset: xr.Dataset, origin: str, of_file: str, number: int, name: str) -> ArrayReader:
    variable = dataset.variables[name]
    # Stopped runs know their partial sums by this token, so it stays as first released.
    token = (of_file, variable.encoding.get("number_in_file", number)), name
    faster = dataset.encoding.get("reader_of")
    return (faster and faster(name, origin, token)) or VariableReader(variable, origin, token)


def _is_read(member: PurePath) -> bool:
    return not member.match("Metadaten_*")


def _is_needed(member: PurePath) -> bool:
    """DWD's station archives hold the values in one text file, and the site in another.
    KNMI's hold one text file."""
    texts = "produkt_*.txt", "Metadaten_Geographie_*.txt", "uurgeg_*.txt", "etmgeg_*.txt"
    return is_data(member) or any(map(member.match, texts))


def datasets_in(path: Path, request: Request) -> list[tuple[str, xr.Dataset]]:
    """Each dataset in a file, after the name of its member if the file is an archive."""
    members = {"": path}
    if kind := archive_kind(path):
        members = {file.name: file for file in unpacked(path, kind, _is_needed) if _is_read(file)}
        if not members:
            raise InputError(f"{path.name} holds no NetCDF, GRIB or CSV file: check what is in it")
    found = []
    for member, file in members.items():
        read = format_of(file).read(file, request)
        for each in read if isinstance(read, list) else [read]:
            found.append((member, as_dataset(each, request)))
    return found


def as_dataset(source: object, request: Request) -> xr.Dataset:
    if isinstance(source, xr.Dataset):
        return source
    if isinstance(source, xr.DataArray):
        return from_array(source)
    if isinstance(source, pd.DataFrame | pd.Series):
        return frame_dataset(source, request)
    raise InputError(
        f"cannot read weather from a {type(source).__name__}: give a path, a pattern, a Dataset, "
        "a DataFrame, or a list of them"
    )
