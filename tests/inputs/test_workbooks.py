"""What a workbook holds besides its values."""

import io
import zipfile
from decimal import Decimal

import pytest
from openpyxl.styles import Font

from clearing.errors import InputError, LimitError
from tests.inputs.samples import CLEAN, ROWS, rewritten, workbook

OUTAGE = [["station", "start", "end", "bandwidth_mbps"], ["North", *ROWS[1][2:4], "=10*3"]]
FORMULA = "<f>10*3</f><v />"


def test_merged_cells_and_formula_noise(build):
    rows = [*ROWS, [8, None, *ROWS[2][2:5], 0.7 + 0.1]]
    market = build(workbook(lambda sheet: sheet.merge_cells("B3:B4"), Bids=rows))
    assert (market.tasks[2].satellite, market.tasks[2].bid) == ("Lark", Decimal("0.8"))


@pytest.mark.parametrize(
    "formula",
    [FORMULA, '<f t="shared" si="0"/>', '<f t="array" ref="D2">10*3</f>', "<f>10*3</f><v>0</v>"],
)
def test_a_formula_without_a_result_does_not_book_a_whole_station(build, save, formula):
    outages = save("outages", rewritten(workbook(Outages=OUTAGE), FORMULA, formula))
    with pytest.raises(InputError, match=r'row 2, column "bandwidth_mbps": .*uncalculated formula'):
        build(booked=outages)


def test_a_formula_with_a_result_is_read(build, save):
    book = rewritten(workbook(Outages=OUTAGE), FORMULA, '<f t="shared" si="0"/><v>30</v>')
    assert build(booked=save("outages", book)).stations[0].booked[0].bandwidth_mbps == 30


def test_hidden_rows_are_read_and_named(build, warned):
    def hide(sheet):
        sheet.row_dimensions[2].hidden = sheet.row_dimensions[3].hidden = True

    assert build(workbook(hide, Bids=ROWS)) == build(CLEAN)
    assert ['hidden, but read like any other row: sheet "Bids" row 2, 3' in w for w in warned] == [
        True
    ]


def test_a_row_that_is_struck_out_is_read_and_named(build, warned):
    def strike(sheet):
        sheet["F3"].font = Font(strike=True)

    assert build(workbook(strike, Bids=ROWS)) == build(CLEAN)
    assert 'struck out, but read like any other row: sheet "Bids" row 3' in warned[0]


def test_an_empty_text_is_no_result_in_a_workbook_that_awaits_calculation(build, save):
    book = rewritten(workbook(Outages=OUTAGE), '<c r="D2"', '<c r="D2" t="str"')
    with pytest.raises(InputError, match="uncalculated formula"):
        build(booked=save("outages", book))
    calculated = save("outages", rewritten(book, 'fullCalcOnLoad="1"', ""))
    assert build(booked=calculated).stations[0].booked[0].bandwidth_mbps == 100


def test_sheets_that_no_flag_takes_are_named(build, warned):
    def hide(sheet):
        sheet.sheet_state = "hidden" if sheet.title == "Late" else "visible"

    book = workbook(hide, Bids=ROWS, Late=ROWS, Notes=[["Ask Tasman"]])
    assert build(book) == build(CLEAN)
    build(book, column=["Notes=ignore"])
    assert [each.partition(": ")[2] for each in warned] == [
        'sheets not read: "Notes", "Late"',
        'sheets not read: "Late"',
    ]


def test_a_workbook_that_openpyxl_does_not_know_is_read_with_a_warning(build, warned):
    usual, strict = (
        "schemas.openxmlformats.org/spreadsheetml/2006",
        "purl.oclc.org/ooxml/spreadsheetml",
    )
    assert build(rewritten(workbook(Bids=ROWS), usual, strict)) == build(CLEAN)
    assert "hidden rows and failed formulas go unnoticed" in warned[0]


def test_a_workbook_that_would_fill_memory_is_refused(build, monkeypatch):
    monkeypatch.setattr("stargs.inputs.files.xlsx.MAX_CELLS", 10_000)
    with pytest.raises(LimitError, match="cells"):
        build(workbook(lambda sheet: sheet.cell(1_000_000, 16_000, "stray"), Bids=ROWS))
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 2**21)
    monkeypatch.setattr("stargs.inputs.files.workbooks.MAX_UNPACKED_BYTES", 2**20)
    with pytest.raises(LimitError, match="unpacks"):
        build(data.getvalue())
