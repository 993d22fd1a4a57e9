"""``perezfast rate``."""

import json
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from perezfast.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

NOT_RATED = "not rated"


def _checked(output: str, module: str, overwrite: bool) -> Path:
    from perezfast.output import destination
    from perezfast.output.formats.csv_table import SIDECAR

    path = destination.as_path(output)
    if path.suffix.lower() != ".csv":
        raise InputError(f"a rating is written as CSV: end the name {output!r} in .csv")
    for target in path, path.with_name(path.name + SIDECAR):
        destination.check_not_input(target, [module] if os.path.isfile(module) else [])
    destination.check_free(path, overwrite)
    return path


def _write(rating: "pd.DataFrame", path: Path) -> None:
    from perezfast.output.destination import WorkFolder
    from perezfast.output.formats.csv_table import SIDECAR
    from perezfast.output.metadata import plain, stamped

    work = WorkFolder(path)
    with work.claimed():
        work.clear()
        rating.to_csv(
            work.result, index=False, float_format="%.6g", na_rep=NOT_RATED, lineterminator="\n"
        )
        text = json.dumps(plain(stamped(rating.attrs)), indent=2)
        work.result.with_name(work.result.name + SIDECAR).write_text(text + "\n", encoding="utf-8")
        work.publish()


def _report(rating: "pd.DataFrame") -> list[str]:
    used = rating.attrs
    decimals = max(1, 2 - math.floor(math.log10(used["stc_power_w"] or 0.01)))
    lines = [
        f"{used['module']}: {used['stc_power_w']:g} W at standard test conditions",
        f"Installed NOCT: {used['inoct']:g} C. Spectral response: {used['spectral_response']}. "
        f"Modules: {used['modules']}. 12 V batteries: {used['batteries']}.",
        "",
        f"{'Wh a module':<12}{'mppt':>11}{'battery':>11}",
    ]
    for day, energies in rating.groupby("day", sort=False)["energy_wh"]:
        cells = [NOT_RATED if math.isnan(wh) else f"{wh:.{decimals}f}" for wh in energies]
        lines.append(f"{day!s:<12}" + "".join(f"{cell:>11}" for cell in cells))
    return [*lines, "", *used["notes"]]


@click.command("rate")
@click.argument("module")
@click.option("-o", "--output", metavar="PATH", help="A .csv file of day, load and energy_wh.")
@click.option("--technology", metavar="NAME", help="c-Si, CdTe, CIGS or a-Si, for the spectrum.")
@click.option("--inoct", type=float, metavar="DEGC", help="Installed NOCT.  [default: the NOCT]")
@click.option("--modules", type=int, metavar="N", help="Modules in series.  [default: 1]")
@click.option("--batteries", type=int, metavar="N", help="12 V batteries in series.  [default: 1]")
@click.option("--overwrite", is_flag=True, help="Replace an existing output.")
def command(module: str, output: str | None, overwrite: bool, **keywords: Any) -> None:
    """Rate a module's energy on NREL's five reference days.

    MODULE is a name in pvlib's CEC library, such as Canadian_Solar_Inc__CS5P_220M, or a text file
    of datasheet values:

    \b
        v_oc = 59.4 V
        i_sc = 5.1 A
        v_mp = 46.9 V
        i_mp = 4.69 A
        alpha_sc = 0.089 %/K
        beta_voc = -0.374 %/K
        gamma_pmp = -0.476 %/K
        noct = 42.4
        technology = c-Si
    """
    from perezfast.pv.rating import rate

    path = None if output is None else _checked(output, module, overwrite)
    rating = rate(module, **keywords)
    if path:
        _write(rating, path)
    click.echo("\n".join(_report(rating)))
    if path:
        click.echo(f"Wrote {path}")
