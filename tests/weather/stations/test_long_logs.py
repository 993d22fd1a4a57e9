"""The quick reader of clean logs gives what the careful one gives, results and errors alike."""

import numpy as np
import pytest

from perezfast.errors import InputError
from perezfast.weather.stations.tables import long_logs

pytestmark = pytest.mark.filterwarnings("ignore::perezfast.errors.InputWarning")


def unpadded(table):
    times = [f"{t.month}/{t.day}/{t.year} {t.hour}:{t.minute:02}" for t in table.index]
    return table.set_axis(times).to_csv()


def parts(table):
    t = table.index
    return table.assign(year=t.year, doy=t.day_of_year, time=t.hour * 100).to_csv(index=False)


def with_row(table, cells):
    lines = table.to_csv().splitlines()
    lines[41] = cells.format(lines[41].partition(",")[0])
    return "\n".join(lines) + "\n"


CLEAN = {
    "plain": lambda t: t.to_csv(),
    "ISO": lambda t: t.to_csv(date_format="%Y-%m-%dT%H:%MZ"),
    "summer time": lambda t: t.tz_convert("Europe/Berlin").to_csv(),
    "German": lambda t: t.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M"),
    "tabs and text": lambda t: t.assign(remark="ok").to_csv(sep="\t"),
    "quoted": lambda t: "Title\n\n" + t.to_csv(quoting=2) + "\n\n",
    "twelve hours": lambda t: t.to_csv(date_format="%m/%d/%Y %I:%M %p"),
    "unpadded": unpadded,
    "compact": lambda t: t.to_csv(date_format="%Y%m%d%H%M"),
    "Unix": lambda t: t.set_axis(t.index.as_unit("s").asi8).rename_axis("time").to_csv(),
    "parts": parts,
    "time last": lambda t: t.reset_index().iloc[:, ::-1].to_csv(index=False),
    "trailing separators": lambda t: t.to_csv(lineterminator=",\n"),
    "gaps": lambda t: with_row(t, "{},,NAN,-999"),
    "no such day": lambda t: with_row(t, "2021-06-31 00:00:00+00:00,1,2,3"),
    "no such hour": lambda t: with_row(t, "2021-06-13 25:00:00+00:00,1,2,3"),
    "no zone": lambda t: with_row(t, "2021-06-13 17:00,1,2,3"),
}
SURPRISES = {
    "word": lambda t: with_row(t, "{},err,2,3"),
    "comment": lambda t: with_row(t, "# cleaned"),
    "empty line": lambda t: with_row(t, ""),
    "long row": lambda t: with_row(t, "{},1,2,3,4"),
    "long date": lambda t: with_row(t, "{} and a remark that goes on and on,1,2,3"),
    "named month": lambda t: with_row(t, "13 Jun 2021 17:00Z,1,2,3"),
    "total": lambda t: t.to_csv() + "Total,1,2,3\n",
}


@pytest.mark.parametrize("form", CLEAN | SURPRISES)
def test_both_readers_agree(form, clean, save, read, monkeypatch):
    path = save((CLEAN | SURPRISES)[form](clean))

    def outcome():
        try:
            return read(path, tz="UTC").load()
        except InputError as error:
            return str(error)

    careful, taken, read_body = outcome(), [], long_logs.read_body
    monkeypatch.setattr(long_logs, "SHORTEST", 0)
    monkeypatch.setattr(long_logs, "_PIECE", 1000)
    monkeypatch.setattr(long_logs, "read_body", lambda *a: taken.append(read_body(*a)) or taken[0])
    quick = outcome()
    assert taken == [form in CLEAN]
    assert quick == careful if isinstance(careful, str) else quick.identical(careful)
    if form in CLEAN and not form.startswith(("no ", "gaps")):
        np.testing.assert_allclose(quick.ghi, clean["ghi"], rtol=1e-6)
