"""Where the engine's time goes: what a job saves when each of its stages is left out."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from unittest.mock import patch

from benchmarks.harness import Results, cost
from benchmarks.hourly import QUARTER, atlas, in_memory
from benchmarks.monthly import globe, product
from perezfast.jobs.execution.program import Program


def _shares(work: Callable[[], object], least: float = 0.025) -> str:
    with patch.object(Program, "run", autospec=True, side_effect=Program.run) as run:
        work()
    program, *arguments = run.call_args.args

    def without(*names: str) -> Callable[[], object]:
        ahead, calls = (
            [call for call in part if call.stage.name not in names]
            for part in (program.ahead, program.calls)
        )
        return partial(replace(program, ahead=ahead, calls=calls).run, *arguments)

    names = list(dict.fromkeys(call.stage.name for call in program.ahead + program.calls))
    shares = {f"`{name}`": 1 - cost(without(name), without(), repeat=25) for name in names}
    shares["reading and writing alone"] = cost(without(*names), without(), repeat=25)
    ranked = sorted(shares.items(), key=lambda item: -item[1])
    return ", ".join(f"{name} {share:.0%}" for name, share in ranked if share >= least)


def stages(results: Results) -> None:
    days = in_memory(1, results.hours(QUARTER)).isel(time=slice(240))
    add = results.table("Where the engine's time goes", "Job", "Share of each stage")
    add("Hourly, Erbs", _shares(partial(atlas, days)))
    add("Hourly, DIRINT", _shares(partial(atlas, days, decomposition=None)))
    add("Monthly, 13 tilts", _shares(partial(product, globe().isel(lat=slice(None, None, 4)))))
