"""``inspect`` and its report."""

import pytest
import xarray as xr
from click.testing import CliRunner

import perezfast as pf
from perezfast.cli import main
from tests.weather.made import era5, hours, light, named, saved, strict

pytestmark = strict
GHI = light(hours())


def test_the_weather_is_what_opening_gives():
    report = pf.inspect(era5(GHI))
    assert report.ok
    xr.testing.assert_equal(report.weather, pf.open_weather(era5(GHI)))
    assert "agrees with the sun" in str(report)


def test_findings_are_data_and_their_advice_works():
    report = pf.inspect(era5(GHI), label="start")
    (finding,) = report.findings
    assert (report.ok, finding.cause) == (False, "time")
    assert "agrees" not in str(report)
    assert pf.inspect(era5(GHI), label=finding.keywords["label"]).ok


def test_the_command_prints_the_report_with_flags(tmp_path):
    path = str(saved(era5(GHI * 1000), tmp_path / "era5.nc"))
    said = CliRunner().invoke(main, ["inspect", path])
    assert (said.exit_code, said.stderr) == (0, "")
    assert said.stdout.splitlines()[:6] == str(pf.inspect(path)).splitlines()[:6]
    assert "ruled out: ssrd averages" in said.stdout
    assert "--units" in said.stdout
    assert CliRunner().invoke(main, ["inspect", path, "--check", "strict"]).exit_code == 1


def test_names_stay_text():
    name = "<script>$x$</script>\x1b[2J"
    report = pf.inspect(named(GHI, name, "W m-2"), variables=name, label="end")
    assert "&lt;script&gt;$x$" in report._repr_html_()
    assert "<script" not in report._repr_html_()
    assert "\x1b" not in str(report) + report._repr_html_()


@pytest.mark.parametrize("keyword", ["tilt", "notes"])
def test_an_unknown_keyword(keyword):
    with pytest.raises(pf.InputError, match=f"no keyword '{keyword}'"):
        pf.inspect(**{keyword: 1})


def test_each_decision_has_its_evidence():
    decisions = pf.inspect(era5(GHI), units="J m-2").decisions
    assert list(decisions) == ["variable", "units", "time", "accumulation", "place"]
    assert all("(from " in lines[0] for lines in decisions.values())
    assert "(from units=" in decisions["units"][0]
    assert "ERA5" in decisions["time"][0]
