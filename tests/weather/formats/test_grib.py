"""The GRIB reader, against ecCodes."""

import bz2
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import perezfast as pf
from perezfast.weather.formats.grib import codes
from perezfast.weather.formats.grib.datasets import read_grib
from perezfast.weather.request import Request
from tests.weather.made import hours, light, refusal, strict

eccodes = pytest.importorskip("eccodes")

from tests.weather.formats.gribs import (  # noqa: E402
    LATS,
    LONS,
    NOAA,
    NOAA_FLUX,
    REGULAR,
    decoded,
    era5_messages,
    mean_over,
    message,
)

pytestmark = strict

FIELD = np.random.default_rng(1).uniform(-40, 900, (LATS.size, LONS.size))
HOLED = np.where(np.random.default_rng(2).random(FIELD.shape) < 0.4, np.nan, FIELD)
T2M = {"paramId": 167}
GHI = light(hours(count=30), LATS, LONS)


@pytest.fixture
def read(tmp_path):
    """Each variable of a file of these messages, with the Dataset that it is in."""

    def read(*messages):
        (tmp_path / "a.grib").write_bytes(b"".join(messages))
        datasets = read_grib(tmp_path / "a.grib", Request())
        return {name: each for each in datasets for name in each.data_vars}

    return read


def assert_as_eccodes(field, written):
    lat, lon, values = decoded(written)
    field = field.isel(valid_time=0)
    assert_allclose(field.values.ravel(), values, rtol=2e-7, atol=1e-9)
    for name, theirs in {"latitude": lat, "longitude": lon}.items():
        assert_array_equal(field[name].variable.set_dims(field.sizes).values.ravel(), theirs)


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize("values", [FIELD, HOLED, 281.5, HOLED * 0 + 7, HOLED * np.nan])
def test_simple_packing_of_any_width(read, monkeypatch, edition, values):
    monkeypatch.delattr(codes, "values_of")
    for bits, decimal in (1, 0), (7, 0), (12, 2), (16, 0), (16, -1), (24, 1), (31, 0), (32, 0):
        keys = T2M | {"decimalScaleFactor": decimal, "bitsPerValue": bits}
        written = message(values, keys, f"regular_ll_sfc_grib{edition}")
        field = read(written)["t2m"].t2m
        assert_as_eccodes(field, written)
        whole = decoded(written)[2].reshape(1, *FIELD.shape)
        for part in np.s_[:, 3:6], np.s_[:, 1:, 2:9], np.s_[:, 6:, 10:]:
            assert_allclose(field[part], whole[part], rtol=2e-7)


@pytest.mark.parametrize("values", [FIELD, HOLED])
@pytest.mark.parametrize(
    ("edition", "packing"),
    [
        (1, "grid_second_order"),
        (2, "grid_ccsds"),
        (2, "grid_jpeg"),
        (2, "grid_complex_spatial_differencing"),
        (2, "grid_ieee"),
    ],
)
def test_other_packings(read, edition, packing, values):
    written = message(values, T2M, f"regular_ll_sfc_grib{edition}", packing=packing)
    assert_as_eccodes(read(written)["t2m"].t2m, written)


def reversed_along(name):
    first, last = (f"{name}Of{end}GridPointInDegrees" for end in ("First", "Last"))
    return {first: REGULAR[last], last: REGULAR[first]}


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize("order", range(8))
def test_scanning_orders(read, edition, order):
    grid = dict(REGULAR, jPointsAreConsecutive=order & 1)
    if order & 2:
        grid |= reversed_along("latitude") | {"jScansPositively": 1}
    if order & 4:
        grid |= reversed_along("longitude") | {"iScansNegatively": 1}
    written = message(HOLED, T2M, f"regular_ll_sfc_grib{edition}", grid)
    assert_as_eccodes(read(written)["t2m"].t2m, written)


def test_rows_that_alternate(read):
    stored = HOLED.copy()
    stored[1::2] = stored[1::2, ::-1]
    field = read(message(stored, T2M | {"alternativeRowScanning": 1}))["t2m"].t2m[0]
    assert_allclose(field, HOLED, atol=1e-3)
    assert_allclose(field[3:, 2:5], HOLED[3:, 2:5], atol=1e-3)


LAMBERT = {
    **{"gridType": "lambert", "Nx": 11, "Ny": 7, "DxInMetres": 3000, "DyInMetres": 3000},
    **{"latitudeOfFirstGridPointInDegrees": 35, "longitudeOfFirstGridPointInDegrees": 250},
    **{"LoVInDegrees": 262.5, "LaDInDegrees": 38.5, "Latin1InDegrees": 38.5},
    **{"Latin2InDegrees": 38.5, "jScansPositively": 1},
}


@pytest.mark.parametrize(
    ("sample", "grid", "size", "dims"),
    [
        (
            "regular_gg_sfc_grib1",
            {"typeOfLevel": "surface", "level": 0},
            8192,
            ("latitude", "longitude"),
        ),
        ("reduced_gg_pl_32_grib2", {"typeOfLevel": "surface"}, 6114, ("values",)),
        ("regular_ll_sfc_grib2", LAMBERT, 77, ("y", "x")),
    ],
)
def test_grids(read, sample, grid, size, dims):
    written = message(np.arange(size), T2M | {"bitsPerValue": 16}, sample, grid)
    field = read(written)["t2m"].t2m
    assert field.dims[1:] == dims
    assert_as_eccodes(field, written)


def test_a_projected_grid_that_eccodes_misplaces_is_refused(read):
    with pytest.raises(pf.InputError, match="south-west"):
        read(message(FIELD, T2M, grid=LAMBERT | {"jScansPositively": 0}))


def test_a_message_too_long_for_grib_1(read):
    grid = REGULAR | {"Ni": 2501, "Nj": 1201}
    grid |= {"iDirectionIncrementInDegrees": 0.004, "jDirectionIncrementInDegrees": 0.005}
    values = np.arange(2501 * 1201) % 1009
    keys = T2M | {"bitsPerValue": 24}
    both = [message(values, keys | {"dataTime": t}, "regular_ll_sfc_grib1", grid) for t in (0, 100)]
    assert len(both[0]) > 2**23
    assert_array_equal(read(*both)["t2m"].t2m[1].values.ravel(), values)


def sections(written):
    at, found = 16, {}
    while at < len(written) - 4:
        size = int.from_bytes(written[at : at + 4])
        found[written[at + 4]], at = written[at : at + size], at + size
    return found


@pytest.mark.parametrize("packing", [None, "grid_ccsds"])
def test_two_fields_in_one_message_share_a_bitmap(read, packing):
    u = message(HOLED, {"paramId": 165}, packing=packing)
    v = message(-HOLED, {"paramId": 166}, packing=packing)
    more = sections(v)
    body = u[16:-4] + more[4] + more[5] + b"\0\0\0\x06\x06\xfe" + more[7] + b"7777"
    found = read(u[:8] + (16 + len(body)).to_bytes(8) + body)
    assert_as_eccodes(found["u10"].u10, u)
    assert_as_eccodes(found["v10"].v10, v)


def minutes(times):
    return ((times.values - np.datetime64("2020-06-01")) / np.timedelta64(1, "m")).tolist()


def test_step_ranges_become_bounds(read):
    ranges = "6-7", "0-0", "0-3", "0-6", "6-12"
    found = read(*(message(n, NOAA_FLUX | mean_over(each)) for n, each in enumerate(ranges)))
    (flux,) = found.values()
    assert minutes(flux.valid_time_bnds) == [[0, 180], [0, 360], [360, 420], [360, 720]]
    assert flux.sdswrf[:, 0, 0].values.tolist() == [2, 3, 0, 4]
    assert flux.sdswrf.cell_methods == "time: mean"


def test_steps_in_minutes(read):
    step = {"indicatorOfUnitOfTimeRange": 0}
    found = read(*(message(1, NOAA_FLUX | step | {"forecastTime": n}) for n in (15, 30, 75)))
    assert minutes(found["sdswrf"].valid_time) == [15, 30, 75]
    assert found["sdswrf"].sdswrf.cell_methods == "time: point"


@pytest.mark.parametrize("edition", [1, 2])
def test_a_month_has_its_own_length(read, edition):
    keys = {"centre": 34, "table2Version": 200, "indicatorOfParameter": 204}
    keys |= {"unitOfTimeRange": 3, "timeRangeIndicator": 3, "P1": 0, "P2": 1}
    if edition == 2:
        keys = NOAA_FLUX | mean_over("0-1")
        keys |= {"indicatorOfUnitForTimeRange": 3, "lengthOfTimeRange": 1}
    sample = f"regular_ll_sfc_grib{edition}"
    found = read(*(message(1, keys | {"dataDate": d}, sample) for d in (20200601, 20200701)))
    assert minutes(found["sdswrf"].valid_time_bnds) == [[0, 43200], [43200, 61 * 1440]]


def test_a_field_that_eccodes_cannot_read_spares_the_others(read):
    unknown = message(2, NOAA_FLUX | mean_over("0-6") | {"typeOfStatisticalProcessing": 204})
    assert read(unknown, message(1, NOAA_FLUX | mean_over("0-6")))["sdswrf"].sdswrf.max() == 1
    with pytest.raises(pf.InputError, match="no field whose parameter and time step"):
        read(unknown)


def test_an_ensembles_spread_is_not_taken_for_its_mean(read):
    derived = NOAA_FLUX | {"productDefinitionTemplateNumber": 2}
    found = read(
        message(1, NOAA_FLUX | {"productDefinitionTemplateNumber": 6, "percentileValue": 10}),
        message(2, derived | {"derivedForecast": 2}),
        message(3, derived | {"derivedForecast": 0}),
    )
    values = {name: each[name].values.max() for name, each in found.items()}
    assert values == {"sdswrf_percentile_10": 1, "sdswrf_statistic_2": 2, "sdswrf": 3}


def test_nceps_own_table_in_grib_1(read):
    keys = {"centre": 7, "table2Version": 131, "indicatorOfParameter": 204}
    assert read(message(1, keys, "regular_ll_sfc_grib1"))["sdswrf"].sdswrf.units == "W m**-2"


def test_overlapping_forecasts_give_way_to_the_next(read):
    runs = [
        message(start, NOAA_FLUX | {"dataTime": start} | mean_over(f"0-{end}"))
        for start in (600, 0)
        for end in (3, 6, 9)
    ]
    flux = read(*runs)["sdswrf"]
    assert minutes(flux.valid_time) == [180, 360, 540, 720, 900]
    assert flux.sdswrf[:, 0, 0].values.tolist() == [0, 0, 600, 600, 600]


def test_ensemble_members_are_a_dimension(read):
    keys = {"productDefinitionTemplateNumber": 1} | T2M
    sent = (0, 0), (0, 1), (4, 1)
    found = read(*(message(n + s, keys | {"number": n, "step": s}) for n, s in sent))["t2m"]
    assert found.number.values.tolist() == [0, 4]
    assert_array_equal(found.t2m[..., 0, 0], [[0, 1], [np.nan, 5]])


def test_the_plain_name_goes_to_the_surface_and_the_mean(read):
    temperature = NOAA | {"parameterCategory": 0, "parameterNumber": 0, "step": 3}
    found = read(
        message(1, NOAA_FLUX | mean_over("0-3") | {"typeOfFirstFixedSurface": 8}),
        message(2, NOAA_FLUX | {"step": 3}),
        message(3, NOAA_FLUX | mean_over("0-3")),
        message(4, temperature | {"typeOfLevel": "isobaricInhPa", "level": 500}),
        message(5, temperature | {"typeOfLevel": "heightAboveGround", "level": 80}),
        message(6, temperature),
        message(7, temperature | {"typeOfLevel": "heightAboveGround", "level": 2}),
    )
    values = {name: each[name].values.max() for name, each in found.items()}
    assert values == {
        "sdswrf_instant": 2,
        "sdswrf": 3,
        "t_heightAboveGround_80": 5,
        "t": 6,
        "t2m": 7,
    }
    names = [each[name].attrs.get("standard_name") for name, each in found.items()]
    assert names.count("air_temperature") == 1


@pytest.fixture(scope="module")
def era5():
    return list(era5_messages(GHI))


def test_era5_with_padding_and_bulletin_headers(tmp_path, era5):
    path = tmp_path / "a.grib"
    path.write_bytes(b"".join(b"HXXA01 ECMF\r\r\n" + each + bytes(300) for each in era5[::-1]))
    weather = pickle.loads(pickle.dumps(pf.open_weather(path)))
    assert_allclose(weather.ghi, GHI, atol=0.02)
    cut = pf.open_weather(path, bbox=(7, 49, 9, 52))
    assert_allclose(cut.ghi, GHI.sel(lat=cut.lat, lon=cut.lon), atol=0.02)


def test_a_forecast_in_one_file_for_each_step(tmp_path):
    """As in GFS's flux files: running means, beside instants that alone are in the first file."""
    ghi = GHI.values[1:13]
    for hour in range(13):
        fields = [message(GHI.values[hour] * 0.9, NOAA_FLUX | {"step": hour})]
        if hour:
            start = (hour - 1) // 6 * 6
            fields.append(
                message(ghi[start:hour].mean(0), NOAA_FLUX | mean_over(f"{start}-{hour}"))
            )
        (tmp_path / f"f{hour:03d}.grib2").write_bytes(b"".join(fields))
    assert_allclose(pf.open_weather(tmp_path).ghi, ghi, atol=0.02)
    instants = (message(0, NOAA_FLUX | {"step": hour}) for hour in (20, 21))
    (tmp_path / "later.grib2").write_bytes(b"".join(instants))
    assert "holds instants of ghi" in refusal(tmp_path)


def test_a_grid_with_an_absurd_number_of_cells_is_named(tmp_path):
    written = bytearray(message(FIELD, NOAA_FLUX))
    written[written.index(sections(written)[3]) + 6] = 0x80
    (tmp_path / "a.grib").write_bytes(written)
    assert "a.grib is truncated or damaged" in refusal(tmp_path / "a.grib")


def test_bzip2(tmp_path, era5):
    path, packed = tmp_path / "a.grib2.bz2", bz2.compress(b"".join(era5))
    path.write_bytes(packed)
    assert_allclose(pf.open_weather(path).ghi, GHI, atol=0.02)
    for broken in packed[:-50], packed[:99] + bytes(50) + packed[149:]:
        path.write_bytes(broken)
        assert "a.grib2.bz2 is truncated" in refusal(path)


def test_eccodes_sees_a_header_only_once(tmp_path, era5, monkeypatch):
    (tmp_path / "a.grib").write_bytes(b"".join(era5[:12]))
    (tmp_path / "b.grib").write_bytes(b"".join(era5[12:]))
    pf.open_weather(tmp_path / "a.grib")
    monkeypatch.delattr(eccodes, "codes_new_from_message")
    assert_allclose(pf.open_weather(tmp_path / "b.grib").ghi, GHI[12:], atol=0.02)


@pytest.mark.parametrize("size", [9, 50, 2000, -100, -2])
def test_truncation_is_named(tmp_path, era5, size):
    (tmp_path / "cut.grib").write_bytes(b"".join(era5)[:size])
    assert "cut.grib is truncated" in refusal(tmp_path / "cut.grib")


def test_a_message_with_too_few_values_is_named(tmp_path, era5):
    noon = bytearray(era5[12])
    noon[-4 - 2 * FIELD.size - 2] = 24  # the bits of each value
    (tmp_path / "a.grib").write_bytes(b"".join([*era5[:12], noon, *era5[13:]]))
    assert "a.grib is truncated or damaged" in refusal(tmp_path / "a.grib")


def test_a_file_that_changes_is_named(tmp_path, era5):
    (tmp_path / "a.grib").write_bytes(b"".join(era5))
    weather = pf.open_weather(tmp_path / "a.grib")
    (tmp_path / "a.grib").write_bytes(b"".join(era5[3:]))
    with pytest.raises(pf.InputError, match=r"a\.grib has changed"):
        weather.compute()


@pytest.mark.parametrize("name", ["gfs_f027.grib2", "hrrr_t18z_f01.grib2"])
def test_real_files(real_file, name):
    path = real_file(f"grids/{name}")
    found = {
        (field.GRIB_paramId, field.GRIB_stepType): field
        for dataset in read_grib(path, Request())
        for field in dataset.data_vars.values()
    }
    with open(path, "rb") as file:
        while handle := eccodes.codes_grib_new_from_file(file):
            key = tuple(eccodes.codes_get(handle, key) for key in ("paramId", "stepType"))
            if key[0] in (260087, 260097, 260088, 167, 134):
                assert_as_eccodes(found.pop(key), eccodes.codes_get_message(handle))
            eccodes.codes_release(handle)
    assert 260087 not in dict(list(found))
