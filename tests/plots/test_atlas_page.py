"""The atlas's page in headless Chromium, against atlas.nc."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import perezfast as pf
from perezfast.plots.atlas import page as page_module

HOSTILE = '=1+1</script><img src=x onerror="document.title=1"> {{ script }}'
ROWS = """rows => rows.map(row => [row.dataset.quantity, row.dataset.surface,
    [...row.querySelectorAll("td")].map(cell => cell.firstChild?.textContent ?? "")])"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two years from the Sahel to the Arctic, on descending latitudes."""
    months = pf.sample(bbox=(-12, 9, 30, 72))["ghi"].compute().isel(lat=slice(None, None, -1))
    ghi = xr.concat([months, 0.9 * months], "month").rename(month="time")
    ghi = ghi.assign_coords(time=pd.date_range("2021", periods=24, freq="MS"))
    weather = ghi.assign_attrs(units="W m-2").to_dataset()
    weather["temp_air"] = (ghi / 10 - 8).assign_attrs(units="degC")
    path = tmp_path_factory.mktemp("page") / "atlas"
    pf.atlas(pf.open_weather(weather).assign_attrs(source=HOSTILE), path)
    return path


@pytest.fixture(scope="module")
def stored(folder):
    return xr.load_dataset(folder / "atlas.nc")


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser, folder):
    """Opens the page. It must raise no error, and ask for no other file."""
    context, faults = browser.new_context(offline=True), []

    def open_page(view="", width=1440, path=folder / "index.html"):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.on("pageerror", faults.append)
        page.on("request", lambda r: r.url.startswith((path.as_uri(), "blob:")) or faults.append(r))
        page.goto(f"{path.as_uri()}#{view}")
        return settled(page)

    yield open_page
    context.close()
    assert not faults


def settled(page):
    page.wait_for_selector("body[aria-busy=false]")
    return page


def point_at(page, lat, lon):
    x, y = page.evaluate("([y, x]) => [map.projection().x(x), map.projection().y(y)]", [lat, lon])
    return {"x": x, "y": y}


def stored_row(cell, name, surface):
    def values(key, count):
        if key not in cell:
            return np.full(count, np.nan)
        return cell[key].isel({"surface": int(surface)} if surface else {}).values.ravel()

    return np.r_[values(name, 12), values(f"{name}_annual", 1)]


def assert_table_is(page, cell):
    rows = page.eval_on_selector_all("tr[data-quantity]", ROWS)
    assert {"ghi", "dni", "poa_global", "optimal_tilt", "temp_air"} <= {row[0] for row in rows}
    for name, surface, texts in rows:
        step = 10.0 ** -max(len(text.partition(".")[2]) for text in texts)
        assert step < 0.011 or name not in ("ghi", "clearness_index", "dni", "poa_global")
        shown = pd.to_numeric(texts, errors="coerce")
        np.testing.assert_allclose(
            shown, stored_row(cell, name, surface), atol=0.501 * step, err_msg=name
        )


def test_a_clicked_table_is_the_stored_one(visit, stored):
    page = visit()
    page.click("#map", position=point_at(page, 48.8, 9.9))
    assert settled(page).inner_text("#place-title") == "48° N, 9° E"
    for method in stored["method"].values:
        page.select_option("#method", method)
        assert_table_is(settled(page), stored.sel({"lat": 48, "lon": 9, "method": method}))
    assert page.locator("#chart circle").count() == 4 * 12


def test_typed_places_and_the_reasons_for_gaps(visit, stored):
    page = visit("method=retscreen")

    def go(lat, lon):
        page.fill("#lat", lat)
        page.fill("#lon", lon)
        page.click("#go")
        return settled(page).inner_text("#place")

    assert "Daylight under 4 hours" in go("66", "27 E")
    assert_table_is(page, stored.sel({"lat": 66, "lon": 27, "method": "retscreen"}))
    assert page.locator("td.gap:has-text('n/a'):not(:has(sup))").count() == 0
    page.select_option("#method", "perezfast")
    assert "Hazy sky" in go("12", "6")
    assert "no values" in go("69", "-3")
    assert "outside the atlas" in go("-40", "100")
    assert "Give degrees" in go("95", "x")


def test_the_map_shows_a_difference_and_the_address_keeps_the_view(visit, stored):
    page = visit("lat=48&lon=9")
    for choice, value in {"month": "3", "surface": "4", "versus": "retscreen"}.items():
        page.select_option(f"#{choice}", value)
    page.click("#zoom-in")
    page.wait_for_function("location.hash.includes('view=')")

    shared = visit(page.url.partition("#")[2])
    assert shared.evaluate("map.view.zoom") == 2
    assert "tilt 90°, March" in shared.inner_text("#map-title")
    shared.hover("#map", position=point_at(shared, 48, 12))
    wall = stored["poa_global"].sel(lat=48, lon=12, month=3, surface=4).values
    percent = float(shared.inner_text("#readout").split()[-2])
    assert percent == pytest.approx(100 * (wall[3] / wall[0] - 1), abs=0.5)


def test_cells_are_painted_where_they_lie(visit):
    page = visit("quantity=ghi")
    page.wait_for_function("map.frame === null")
    pixel = "({x, y}) => [...map.canvas.getContext('2d').getImageData(x, y, 1, 1).data]"
    sahara, poland, sea = (
        page.evaluate(pixel, point_at(page, *place)) for place in ((24, 12), (51, 21), (69, -3))
    )
    assert sum(sahara[:3]) > sum(poland[:3]) + 100
    assert sea[3] < 100


def test_the_csv_and_a_name_that_stays_text(visit, stored):
    page = visit("lat=48&lon=9&quantity=<b>&view=x_y_z")
    assert page.inner_text("#source").startswith(HOSTILE)
    assert page.locator("img").count() == 0
    with page.expect_download() as download:
        page.click("#save")
    saved = pd.read_csv(
        download.value.path(), index_col=[0, 1, 3], encoding="utf-8-sig"
    ).sort_index()
    assert set(saved["source"]) == {f"'{HOSTILE}"}
    cell = stored.sel({"lat": 48, "lon": 9, "method": "perez_page"})
    row = saved.loc[[("dni", "perez_page", "minimum_year")], "Jan":"Year"].to_numpy()[0]
    np.testing.assert_allclose(row, stored_row(cell, "dni_minimum_year", ""), atol=0.00501)


def test_a_phone_needs_no_scrolling_sideways(visit):
    assert visit(width=360).evaluate("document.documentElement.scrollWidth") <= 360


def test_a_page_that_would_be_too_large_is_thinned_and_says_so(
    visit, stored, tmp_path, monkeypatch
):
    monkeypatch.setattr(page_module, "MOST_CELLS", 100)
    (path := tmp_path / "thin.html").write_text(page_module.page_of(stored), encoding="utf-8")
    page = visit("lat=45&lon=6", path=path)
    assert "one cell in 2" in page.inner_text("#notes")
    assert_table_is(page, stored.sel({"lat": 45, "lon": 6, "method": "perezfast"}))


@pytest.mark.parametrize("lon", [9, xr.DataArray([9, 12, 15], dims="site")], ids=["one", "three"])
def test_sites(visit, stored, tmp_path, lon):
    sites = stored.sel(lat=0 * lon + 48, lon=lon)
    (path := tmp_path / "sites.html").write_text(page_module.page_of(sites), encoding="utf-8")
    page = visit("lat=48.1&lon=9.1", path=path)
    assert_table_is(page, stored.sel({"lat": 48, "lon": 9, "method": "perezfast"}))
