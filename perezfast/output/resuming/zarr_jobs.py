"""Begin a Zarr job, go on with one, or find it done."""

import json
import warnings
from collections.abc import Callable
from pathlib import Path

from perezfast.errors import InputError, InputWarning, Message
from perezfast.jobs.audit import ATTRIBUTE
from perezfast.output.destination import OVERWRITE, RESUME, Target, attributes_in
from perezfast.output.formats import zarr_store
from perezfast.output.layout import Layout
from perezfast.output.metadata import check_version, recorded
from perezfast.output.resuming.comparison import can_be_kept, stored_blocks
from perezfast.output.resuming.journal import JOB_ATTRIBUTE, Job, describe
from perezfast.output.resuming.workplaces import (
    CHECKPOINTS,
    GROUP,
    BehindUrl,
    OnDisk,
    Workplace,
    earlier_job,
)
from perezfast.output.running import Resumption, Sink
from perezfast.weather.formats.urls.transfers import TransferError

Run = Callable[[Sink, Resumption], None]


def _is_done(layout: Layout, job: Job, work: Workplace) -> bool:
    if not (attrs := attributes_in(work.finished)) or work.finished.read(GROUP) is None:
        return False
    check_version(attrs, work.target)
    can_be_kept(layout, job, recorded(attrs, JOB_ATTRIBUTE), work.finished, work.target, True)
    layout.frame.attrs |= {key: attrs[key] for key in attrs.keys() & {ATTRIBUTE}}
    return True


def _fill(layout: Layout, job: Job, work: Workplace, resumed: bool, run: Run) -> None:
    done = stored_blocks(layout, work.store) if resumed else set()
    work.begin(job, zarr_store.description(layout))  # which brings an older store up to date
    resumption = Resumption(done, work.record, work.records / CHECKPOINTS, work.tallies)
    run(zarr_store.sink_in(layout, work.store), resumption)
    if isinstance(work, BehindUrl):
        work.partial_sums = resumption.partial_sums


def write_zarr(layout: Layout, target: Target, overwrite: bool, resume: bool, run: Run) -> None:
    """``run`` computes the blocks, and leaves the audit's findings in the layout's attributes."""
    work = OnDisk(target) if isinstance(target, Path) else BehindUrl(target)
    job = describe(layout)
    layout.frame.attrs[JOB_ATTRIBUTE] = json.dumps(job)
    work.keep = True
    with work.claimed():
        work.keep = work.is_begun() if resume else work.has_work()
        resumed = work.keep and resume
        if resumed:
            earlier = earlier_job(work.records, work.name) or {}
            if not (resumed := can_be_kept(layout, job, earlier, work.store, target, False)):
                message = (
                    f"{target} was begun with another version of the method, or other input, "
                    "which gave other numbers: starting it again"
                )
                warnings.warn(InputWarning(message), stacklevel=4)
        elif work.keep and not overwrite:
            raise InputError(
                f"{work.name} holds an unfinished run: add ",
                *(RESUME, " to finish it, or ", OVERWRITE, " to start again"),
            )
        elif resume and not overwrite and _is_done(layout, job, work):
            return
        if not resumed:
            work.keep = False
            work.clear()
        try:
            _fill(layout, job, work, resumed, run)
            chunks = [key for block in layout.blocks() for key in zarr_store.keys_of(layout, block)]
            work.finish(zarr_store.description(layout), chunks, overwrite or resume)
        except BaseException as error:
            # Mending a bad input changes it, and then this run's work could not be resumed.
            is_bad_input = isinstance(error, InputError) and not isinstance(error, TransferError)
            work.keep = True  # if even asking is interrupted
            work.keep = (resumed or not is_bad_input) and work.has_work()
            if work.keep:
                kept = f"the work so far is kept in {work.name}: add "
                error.add_note(Message(kept, RESUME, " to finish"))
            raise
