"""What the engine counts for the audit, against NumPy; and its short cuts, against the long way."""

from unittest.mock import patch

import numpy as np
import pytest

import perezfast as pf
from perezfast.engine import tally
from perezfast.jobs.execution import program
from perezfast.jobs.execution.program import Program
from tests.reference.weather import grid, with_values


def tallied(job, weather, **keywords):
    """(step, field) over the whole job."""
    seen, run = [], Program.run

    def observed(self, *arguments, **named):
        self.observer = seen.append
        return run(self, *arguments, **named)

    with patch.object(Program, "run", observed):
        job(weather, **keywords).compute()
    sums = np.zeros((len(weather["ghi"]), tally.FIELDS))
    for each in seen:
        sums[each.chunk[0] : each.chunk[0] + len(each.sums)] += each.sums
    assert len({each.chunk for each in seen}) == len(seen)
    return sums


@pytest.fixture(scope="module")
def weather():
    return grid("2021-03-01", 48, lat=np.linspace(-50, 50, 30), lon=np.linspace(-20, 20, 19))


@pytest.mark.parametrize("decomposition", ["erbs", "dirint"])
@pytest.mark.parametrize("chunks", [None, {"time": 7, "lat": 11}])
def test_each_fault_is_counted_in_its_own_step(weather, decomposition, chunks):
    ghi = weather["ghi"].copy()
    ghi[0, 3, :4], ghi[13, 20, 5], ghi[14, 2, :3], ghi[35, 29, 18] = 90, 3000, np.nan, -999
    spoiled = with_values(weather, ghi=ghi)
    sums = tallied(
        pf.hourly, spoiled.chunk(chunks) if chunks else spoiled, decomposition=decomposition
    )
    lit = ghi.where(ghi > 0)
    np.testing.assert_allclose(sums[:, tally.ENERGY], lit.sum(["lat", "lon"]), rtol=1e-5)
    np.testing.assert_equal(sums[:, tally.LIT], lit.count(["lat", "lon"]).values)
    top = pf.hourly(weather, outputs="ghi_extra")["ghi_extra"].where(ghi > 0).sum(["lat", "lon"])
    np.testing.assert_allclose(sums[:, tally.TOP], top, rtol=5e-3, atol=20)
    for field, expected in (
        (tally.NIGHT, {0: 360}),
        (tally.OVER, {13: 1}),
        (tally.MISSING, {14: 3, 35: 1}),
        (tally.DROPPED, {35: 1}),
    ):
        assert {t: sums[t, field] for t in np.flatnonzero(sums[:, field])} == expected
    assert list(np.flatnonzero(sums[:, tally.EXCESS])) == [0, 13]


def test_components_that_do_not_close_are_counted(weather):
    parts = pf.hourly(weather, outputs=["dni", "dhi"])
    dni, dhi = parts["dni"].copy(), parts["dhi"].copy()
    dni[12, 15, :2], dhi[36, 15, 0] = 1500, 2000
    sums = tallied(pf.hourly, with_values(weather, dni=dni, dhi=dhi))
    assert sums[:, [tally.DNI_OVER, tally.DHI_OVER, tally.UNCLOSED]].sum(0).tolist() == [2, 1, 3]


@pytest.mark.parametrize(("job", "hours"), [(pf.hourly, 6), (pf.daily, 24)])
def test_long_steps_are_held_against_their_own_sun(weather, job, hours):
    means = weather["ghi"].resample(time=f"{hours}h").mean(keep_attrs=True)
    means[1, 15, 9] = 2500
    means["time"].attrs = {}
    source = pf.open_weather(means.isel(time=slice(48 // hours)), label="start")
    sums = tallied(job, source)
    assert list(np.flatnonzero(sums[:, tally.OVER])) == [1]
    assert 0.3 < sums[:, tally.ENERGY].sum() / sums[:, tally.TOP].sum() < 0.8


@pytest.mark.parametrize("decomposition", ["erbs", "dirint", "disc"])
@pytest.mark.parametrize("outputs", ["poa_global", ["poa_global", "poa_direct", "dni", "f1"]])
def test_fused_stages_give_what_their_parts_give(weather, decomposition, outputs):
    keywords = {"decomposition": decomposition, "outputs": outputs}
    surfaces = [pf.Fixed([20, 90], [180, 80]), pf.SingleAxis()]
    fused = pf.hourly(weather, surfaces, **keywords)
    with patch.object(program, "fuse", lambda calls, _: calls):
        apart = pf.hourly(weather, surfaces, **keywords)
    for name, values in apart.items():
        np.testing.assert_allclose(fused[name], values, rtol=1e-5, atol=1e-3)
