"""What a Zarr job is: the record by which a later run knows whether it is the same."""

import hashlib
from collections.abc import Mapping

import dask
import numpy as np

from perezfast._version import __version__
from perezfast.output.layout import Layout
from perezfast.output.metadata import input_files, recorded

JOB_ATTRIBUTE = "perezfast_job"

# These four keys and their digests are those of every release.
PARAMETERS, METHOD, INPUTS = "parameters", "version of perezfast", "inputs"
SHAPE = "variables, coordinates or chunks"
# Dask's names hash all that was done to the input, but only under the same software and paths.
SOFTWARE, SOURCES, STEPS = "software", "sources", "computation"

Job = Mapping[str, object]


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _method_since(parameters: Mapping[str, object]) -> str:
    """The release since which a method has given these numbers."""
    if parameters.get("method") != "distribution":
        return "0.1.0"
    return "0.3.0" if parameters.get("turbidity") else "0.2.0"


def describe(layout: Layout) -> dict[str, str]:
    """A digest of each thing that must be the same for two runs to make one store."""
    attrs, variables = layout.frame.attrs, layout.variables
    names = [variable.data.name for variable in variables.values()]
    layers = {name for variable in variables.values() for name in variable.data.dask.layers}
    return {
        PARAMETERS: _digest(attrs.get("perezfast_parameters")),
        METHOD: _method_since(recorded(attrs, "perezfast_parameters")),
        INPUTS: _digest(attrs.get("perezfast_inputs"), [] if input_files(attrs) else names),
        SHAPE: _digest(
            [(name, v.dims, v.dtype.str, v.chunks) for name, v in variables.items()],
            sorted((str(name), _values(v.values)) for name, v in layout.frame.variables.items()),
        ),
        SOFTWARE: f"perezfast {__version__}, dask {dask.__version__}",
        SOURCES: _digest(sorted(name for name in layers if str(name).startswith("read-"))),
        STEPS: _digest(names),
    }


def _values(values: np.ndarray) -> object:
    is_large = values.size > 2**21 and not values.dtype.hasobject  # a terrain's lat and lon
    return hashlib.sha256(values.tobytes()).hexdigest() if is_large else values.tolist()
