"""Small files that the tests of several readers start from."""

import io
import zipfile
from datetime import datetime

import openpyxl

from tests.support import ROOT

EXAMPLES = ROOT / "examples"

HEADER = "id,satellite,arrival,deadline,size_gb,bid\n"
CLEAN = (
    HEADER + "Tromsø,Dove 1,2026-04-28 00:10,2026-04-28 03:00,5.5,1080.25\n"
    "7,Lark,2026-04-28 01:00,2026-04-29 00:00,3.125,61\n"
)
ROWS = [
    HEADER.strip().split(","),
    [
        "Tromsø",
        "Dove 1",
        *map(datetime.fromisoformat, ["2026-04-28 00:10", "2026-04-28 03:00"]),
        5.5,
        1080.25,
    ],
    [7, "Lark", *map(datetime.fromisoformat, ["2026-04-28 01:00", "2026-04-29"]), 3.125, 61],
]
DISHES = """id,bandwidth_mbps,antennas,setup_seconds,min_contact_seconds,bands
North,150,2,90,180,S/X
South,200,1,0,0,X-band
"""


def one_task(**cells):
    values = ["a", "Lark", "2026-04-28", "2026-04-29", "1", "2"]
    row = dict(zip(ROWS[0], values, strict=True)) | cells
    return ",".join(row) + "\n" + ",".join(row.values()) + "\n"


def workbook(change=None, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        if change:
            change(sheet)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def rewritten(book, old, new):
    """A workbook whose XML is as another program would write it."""
    data = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as source, zipfile.ZipFile(data, "w") as copy:
        members = {name: source.read(name).decode() for name in source.namelist()}
        assert any(old in text for text in members.values())
        for name, text in members.items():
            copy.writestr(name, text.replace(old, new))
    return data.getvalue()
