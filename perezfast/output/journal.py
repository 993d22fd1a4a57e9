"""What a Zarr job is, and which of its blocks are stored: all that a resumed run needs."""

import hashlib
import json
from pathlib import Path
from typing import Any

from perezfast.errors import InputError
from perezfast.output.layout import Layout
from perezfast.output.metadata import (
    FORMAT_ATTRIBUTE,
    FORMAT_VERSION,
    check_version,
    input_files,
    recorded,
)

JOB_ATTRIBUTE = "perezfast_job"

# The release since which a method has given today's numbers. Blocks from before it must not share
# a store with later ones; any other release may finish the job.
_FIRST_RELEASE, _CHANGED_IN = "0.1.0", {"distribution": "0.2.0"}
_VERSION, _INPUTS = "version of perezfast", "inputs"


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def describe(layout: Layout) -> dict[str, str]:
    """A digest of each thing that must be the same for two runs to make one store."""
    attrs = layout.frame.attrs
    variables = layout.variables
    # Without files to go by, dask's names stand for the input: they hash it and all that was done.
    names = [] if input_files(attrs) else [variable.data.name for variable in variables.values()]
    method = str(recorded(attrs, "perezfast_parameters").get("method"))
    return {
        "parameters": _digest(attrs.get("perezfast_parameters")),
        _VERSION: _CHANGED_IN.get(method, _FIRST_RELEASE),
        _INPUTS: _digest(attrs.get("perezfast_inputs"), names),
        "variables, coordinates or chunks": _digest(
            [(name, v.dims, v.dtype.str, v.chunks) for name, v in variables.items()],
            sorted((str(name), v.values.tolist()) for name, v in layout.frame.variables.items()),
        ),
    }


def is_outdated(job: dict[str, str], earlier: dict[str, Any], any_inputs: bool = False) -> bool:
    """Whether ``earlier`` is this job, from a release that gave it other numbers."""
    changed = {what for what, digest in job.items() if earlier.get(what) != digest}
    return changed == {_VERSION} or (any_inputs and changed == {_VERSION, _INPUTS})


def check_same(job: dict[str, str], earlier: dict[str, Any], path: Path) -> None:
    """Refuse to take the work of another job for this one's."""
    for what, digest in job.items():
        if earlier.get(what) != digest:
            raise InputError(
                f"cannot resume {path}: the {what} changed since it was begun; repeat the first "
                "run's, or start again with --overwrite (overwrite=True) in place of --resume"
            )


class Journal:
    """The records in a work folder. Blocks are listed only once they are safely stored."""

    def __init__(self, folder: Path) -> None:
        self._job, self._done = folder / "job.json", folder / "done.txt"
        self.checkpoints = folder / "checkpoints"
        self.tallies = folder / "tallies.txt"  # the audit's

    def is_begun(self) -> bool:
        return self._job.exists()

    def has_work(self) -> bool:
        """Whether anything would be lost by starting again."""
        return self.is_begun() and bool(self.done() or any(self.checkpoints.glob("*.npy")))

    def begin(self, job: dict[str, str]) -> None:
        self.checkpoints.mkdir()
        draft = self._job.with_suffix(".draft")
        draft.write_text(json.dumps({FORMAT_ATTRIBUTE: FORMAT_VERSION, **job}))
        draft.replace(self._job)

    def job(self) -> dict[str, Any]:
        try:
            job = json.loads(self._job.read_text())
        except ValueError:
            raise InputError(f"{self._job} is damaged: start again with --overwrite") from None
        check_version(job, self._job.parent)
        return job

    def done(self) -> set[int]:
        # Brackets, because a full disk can cut an entry short, and 12 is not 123.
        entries = self._done.read_text().split("[") if self._done.exists() else []
        return {int(entry.partition("]")[0]) for entry in entries if "]" in entry}

    def record(self, block: int) -> None:
        with self._done.open("a") as file:
            file.write(f"[{block}]\n")
