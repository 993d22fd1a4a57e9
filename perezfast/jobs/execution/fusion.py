"""Putting the stages of ``kernels/fused.py`` in place of the runs of calls that they equal."""

from collections.abc import Callable, Sequence

from perezfast.engine import layout as at
from perezfast.engine import tiles
from perezfast.engine.stage import Call
from perezfast.kernels import fused, limits, planes, sun
from perezfast.kernels.decomposition import erbs
from perezfast.kernels.sky import perez


def fuse(calls: Sequence[Call], own_row: Callable[[Call], int]) -> list[Call]:
    """Faster calls with the same sums. ``own_row`` says where a call's plane or sum lies."""
    summed = {call.constant("row") for call in calls if "row" in call.stage.places}
    done: list[Call] = []
    rest = list(reversed(calls))
    while rest:
        call = rest.pop()
        after = rest[-1] if rest and rest[-1].substep == call.substep else None
        if after is None or call.by_latitude:
            done.append(call)
        elif call.stage is sun.sun and after.stage is limits.check_step:
            done.append(rest.pop()._replace(stage=fused.checked_sun))
        elif call.stage is erbs.erbs and after.stage is sun.zenith:
            done.append(rest.pop()._replace(stage=fused.erbs_and_zenith))
        elif _is_usual_sky(call, after) and summed.isdisjoint((at.F1, at.F2)):
            state = fused.sky_state
            if done and done[-1] == sun.zenith()._replace(substep=call.substep):
                state, _ = fused.zenith_and_sky_state, done.pop()
            done.append(state(call.params[perez.KAPPA])._replace(substep=call.substep))
            done.append(rest.pop()._replace(stage=fused.binned_point_sky, params=call.params))
        elif _sums_plane(call, rest):
            both = fused.summed_plane(
                own_row(rest[-1]) - own_row(call), rest.pop().constant("weight")
            )
            done.append(both._replace(plane=call.plane, substep=call.substep))
        else:
            done.append(call)
    return done


def _is_usual_sky(call: Call, after: Call) -> bool:
    is_point = after.stage is perez.point_sky and bool(after.constant("conserves"))
    return call.stage is perez.binned_brightening and is_point


def _sums_plane(call: Call, rest: Sequence[Call]) -> bool:
    """Whether ``call`` lights a plane whose irradiance is summed, and put to no other use."""
    if call.stage is not planes.plane or call.constant("detail") != planes.SUM_ONLY:
        return False
    is_sum = rest[-1].stage is tiles.accumulate and rest[-1].params[:2] == (at.POA_GLOBAL, at.GHI)
    return is_sum and (len(rest) == 1 or rest[-2].plane != call.plane)
