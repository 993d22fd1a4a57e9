"""``perezfast terrain``."""

import time

import click


@click.command("terrain")
@click.argument("dem", metavar="DEM")
@click.option(
    "-o",
    "--output",
    metavar="PATH",
    help="A .nc or .zarr file, which jobs take; or a .tif for a GIS.  [default: DEM_terrain.nc]",
)
@click.option("--directions", type=int, default=36, show_default=True, help="Number of azimuths.")
@click.option(
    "--reach", type=float, default=50_000, show_default=True, help="How far to look, in metres."
)
@click.option("--workers", type=click.IntRange(1), help="Threads.  [default: one for each core]")
@click.option("--overwrite", is_flag=True, help="Replace an existing output.")
def command(
    dem: str,
    output: str | None,
    directions: int,
    reach: float,
    workers: int | None,
    overwrite: bool,
) -> None:
    """Find slopes, horizons and sky views in a DEM.

    DEM is a GeoTIFF or NetCDF file of heights in metres. `perezfast run` takes the result as --dem
    or --horizon, and then does not search for the horizons again.
    """
    began = time.monotonic()
    from pathlib import Path

    import dask

    from perezfast.output import destination, writing
    from perezfast.progress import Progress
    from perezfast.topography.relief import terrain

    path = destination.as_path(f"{Path(dem).stem}_terrain.nc" if output is None else output)
    destination.check_not_input(path, [dem])
    writing.check_output(path, overwrite, False)
    result = terrain(dem, directions, reach=reach)
    with dask.config.set({"num_workers": workers} if workers else {}):
        writing.store(result, path, overwrite, False, Progress(result["horizon"].size, "rays"))
    rows, columns = result["slope"].shape
    click.echo(f"Read {dem}: {rows:,} x {columns:,} cells")
    click.echo(f"Horizons in {directions} directions, up to {reach / 1000:g} km away")
    names = ", ".join(map(str, result.data_vars))
    click.echo(f"Wrote {path} in {time.monotonic() - began:,.1f} s: {names}")
