from pathlib import Path


def test_a_month_and_a_surface_of_a_result(cli, refused, downloads):
    cli(f"run {downloads} -o out.zarr --tilt 0,90 --aggregate month")
    cli("plot out.zarr -o map.svg --month 4 --surface 1")
    text = Path("map.svg").read_text(encoding="utf-8")
    assert all(
        words in text
        for words in (
            "April mean, 2021-04-01 to 2021-04-13",
            "90° tilt",
            "kWh m⁻² day⁻¹",
            "Natural Earth",
        )
    )
    assert "--overwrite" in refused("plot out.zarr -o map.svg")
    assert "July" in refused("plot out.zarr --month 7")
    assert "poa_global" in refused("plot out.zarr --variable dni")
    assert "0: " in refused("plot out.zarr --surface 2")
    assert ".png" in refused("plot out.zarr -o map.doc")
    assert "no such file" in refused("plot missing.nc")


def test_one_place_makes_a_chart(cli, refused, downloads):
    job = f"run {downloads}/0320.nc --bbox -0.2,41.8,0.2,42.2"
    cli(f"{job} --tilt 0,35 --azimuth 90 -o site.nc")
    cli("plot site.nc -o site.svg")
    text = Path("site.svg").read_text(encoding="utf-8")
    assert all(words in text for words in ("42° N, 0° E", "horizontal", "35° tilt, facing east"))
    assert "No picture" in cli(f"{job} --aggregate all")
    cli(f"{job} -o site.csv")
    assert ".nc or .zarr" in refused("plot site.csv")


def test_a_flag_is_drawn_with_its_meanings(cli):
    assert "daylight under 4 hours" in cli("run --method sse --bbox 0,50,40,70")
    cli("plot perezfast_sample.nc --variable flag -o flag.svg")
    assert "daylight under 4 hours" in Path("flag.svg").read_text(encoding="utf-8")


def test_a_tilt_for_each_month_beside_hours(cli, downloads):
    cli(f"run {downloads} --surface optimal --period month -o out.nc")
    cli("plot out.nc --variable optimal_tilt --month 4 -o tilt.svg")
    cli("plot out.nc -o light.svg")
    assert "April mean" in Path("tilt.svg").read_text(encoding="utf-8")
    assert "Mean, 2021-03-20 to 2021-04-12" in Path("light.svg").read_text(encoding="utf-8")
