"""NASA's grids as text, with made-up values."""

import gzip

import numpy as np
import pytest
from numpy.testing import assert_allclose

import perezfast as pf
from tests.weather.made import first_bounds, refusal, strict

pytestmark = strict

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
SSE = (
    "Parameter: Insolation Incident On A Horizontal Surface (kWh/m^2/day)\n\n"
    f"Lat Lon {' '.join(MONTHS)} Ann\n"
    f"-1 10{' 4.80' * 12} 4.80\n"
    f"0 10 -999{' 6.00' * 11} 6.00\n"
)
POWER = (
    "-BEGIN HEADER-\nALLSKY_SFC_SW_DWN     Made-up irradiance (kW-hr/m^2/day)\n-END HEADER-\n"
    f"PARAMETER,YEAR,LAT,LON,{','.join(MONTHS).upper()},ANN\n"
    f"ALLSKY_SFC_SW_DWN,2020,-0.5,10.5{',4.8' * 13}\n"
    f"ALLSKY_SFC_SW_DWN,2020,0.5,10.5,{',6.0' * 11},\n"
)
EXPECTED = [[200, np.nan], *[[200, 250]] * 11]


@pytest.mark.parametrize("text", [SSE, POWER])
@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.replace(",", ";").replace(".", ",").encode(),
    ],
)
def test_as_saved(tmp_path, text, save):
    (tmp_path / "grid").write_bytes(save(text))
    weather = pf.open_weather(tmp_path / "grid")
    assert_allclose(weather.ghi[..., 0], EXPECTED, rtol=1e-6)
    assert (weather.lat.values.tolist(), weather.lon.item()) == ([-0.5, 0.5], 10.5)
    if text is POWER:
        assert first_bounds(weather) == ["2020-01-01 00:00", "2020-02-01 00:00"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SSE[:-20], "cut short"),
        (SSE.replace("6.00", "six", 1), "line 5: FEB is 'six'"),
        (SSE.replace("\n0 10", "\n-1 10"), "given before"),
        (POWER.replace("DWN,2020,0.5", "DWN?,2020,0.5"), "PARAMETER 'ALLSKY_SFC_SW_DWN?'"),
        (POWER.replace(",0.5,", ",,"), "line 6: LAT is blank"),
        (SSE.partition("\n")[2], "Parameter:"),
    ],
)
def test_refusals(tmp_path, text, words):
    (tmp_path / "grid").write_text(text)
    assert words in refusal(tmp_path / "grid")
