"""A ``Mix`` of surfaces: its parts are computed like any others, and then averaged."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate

import numpy as np

from perezfast.jobs.execution import chunks
from perezfast.jobs.execution.passes import Found
from perezfast.jobs.outputs import OUTPUTS
from perezfast.surfaces import Mix, Surface, parts_of

Terms = list[tuple[int, float]]  # the rows that make up a new row, and their shares


def _combine(terms: list[Terms], rows: np.ndarray) -> np.ndarray:
    combined = np.zeros((len(terms), *rows.shape[1:]), np.float32)
    for target, parts in zip(combined, terms, strict=True):
        for row, share in parts:
            target += np.float32(share) * rows[row]
    return combined


def with_mixes(
    run: Callable[[Sequence[Surface], Sequence[str]], Found],
    surfaces: Sequence[Surface],
    outputs: Sequence[str],
) -> Found:
    """``run(surfaces, outputs)``, where some of the surfaces may be mixes."""
    if not any(isinstance(surface, Mix) for surface in surfaces):
        return run(surfaces, outputs)
    mixes = [parts_of(surface) for surface in surfaces]
    firsts = list(accumulate(map(len, mixes), initial=0))[:-1]
    found = run([part for mix in mixes for part, _ in mix], outputs)

    terms: list[Terms] = []

    def moved(rows: slice, on_plane: bool) -> slice:
        start = len(terms)
        for first, mix in zip(firsts, mixes, strict=True) if on_plane else ():
            terms.append([(rows.start + first + k, share) for k, (_, share) in enumerate(mix)])
        if not on_plane:
            terms.append([(rows.start, 1.0)])
        return slice(start, len(terms))

    sums = {name: moved(rows, OUTPUTS[name].on_plane) for name, rows in found.sums.items()}
    flags = {name: moved(rows, False) for name, rows in found.flags.items()}
    used = max(rows.stop for rows in (*found.sums.values(), *found.flags.values()))
    terms += [[(row, 1.0)] for row in range(used, len(found.rows))]  # the coverage
    rows = chunks.each_block(partial(_combine, terms), found.rows, rows=len(terms))
    return found._replace(
        rows=rows, sums=sums, flags=flags, planes=[found.planes[k] for k in firsts]
    )
