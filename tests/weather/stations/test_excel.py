import datetime

import openpyxl
import pandas as pd
import pytest


@pytest.fixture
def workbook(tmp_path):
    def write(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            page = book.create_sheet(title)
            for row in rows:
                page.append(row)
        book.save(tmp_path / "site.xlsx")
        return tmp_path / "site.xlsx"

    return write


def rows_of(clean):
    return [["time", *clean], *map(list, clean.tz_localize(None).itertuples())]


def test_table_among_titles_and_notes(clean, workbook, read, assert_clean):
    heading, *rows = ([None, *row] for row in rows_of(clean))
    for number, row in enumerate(rows):
        row[1] -= datetime.timedelta(milliseconds=number)  # as filling a column down does
    rows[10][2] = str(rows[10][2]).replace(".", ",")
    table = [["Roof"], [], heading, [None, None, "W/m²", "W/m²", "W/m²"], *rows, [None, "Sum", 1]]
    assert_clean(read(workbook(Notes=[["by", "me"]], Data=table), tz="UTC"))


@pytest.mark.parametrize(
    "midnight", [datetime.timedelta(1), datetime.datetime(1900, 1, 1), "24:00"]
)
def test_date_and_time_cells(midnight, clean, workbook, read, assert_clean):
    rows = [
        [(end - pd.Timedelta("1h")).date(), end.time() if end.hour else midnight, *values]
        for end, *values in rows_of(clean)[1:]
    ]
    assert_clean(read(workbook(Data=[["Date", "Time", *clean], *rows]), tz="UTC"))


def test_two_tables_need_a_choice(clean, workbook, save, read, refuses, assert_clean):
    path = workbook(Raw=rows_of(clean * 2), Checked=rows_of(clean))
    refuses(path, "'Raw', 'Checked'.*sheet='Raw'", tz=0)
    assert_clean(read(path, tz=0, sheet="Checked"))
    save('{"sheet": "Other"}', "site.json")
    refuses(path, "no sheet 'Other'", tz=0)
    save('{"sheet": "Checked"}', "site.json")
    assert_clean(read(path, tz=0))


def test_workbooks_that_cannot_be_read(clean, workbook, save, refuses):
    refuses(save(workbook(Data=rows_of(clean)).read_bytes()[:2000], "cut.xlsx"), "damaged")
    refuses(save(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), "old.xls"), "save it as .xlsx")
    refuses(workbook(Empty=[]), "no rows of data")
