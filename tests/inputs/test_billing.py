"""The customer of a task, and the currency of a market."""

import pytest

from clearing.errors import InputError
from tests.inputs.samples import CLEAN, ROWS, one_task, workbook


def formatted(*formats):
    def change(sheet):
        for row, number_format in enumerate(formats, 2):
            sheet[f"F{row}"].number_format = number_format

    return workbook(change, Bids=ROWS)


@pytest.mark.parametrize(
    ("content", "options", "currency"),
    [
        (one_task(), {}, None),
        (one_task(), {"currency": "nok"}, "NOK"),
        (one_task(currency="mxn"), {}, "MXN"),
        (one_task(currency="Euro"), {}, "EUR"),
        (one_task(currency="\uff2d\uff38\uff2e"), {}, "MXN"),
        (one_task(bid="2 €"), {}, "EUR"),
        (one_task(bid="£2"), {"currency": "GBP"}, "GBP"),
        (one_task(bid="A$2"), {}, "AUD"),
        (one_task(bid="$2", currency="CAD"), {}, "CAD"),
        (one_task(bid="$2"), {"currency": "NZD"}, "NZD"),
        (one_task(currency="credits"), {"currency": "CHF"}, "CHF"),
        (one_task(bid="2 USD").replace("bid", "Bid ($/GB)"), {}, "USD"),
        (one_task().replace("bid", "bid_sek_per_gb"), {}, "SEK"),
        (one_task().replace("bid\n", "bid\n,,,,GB,EUR/GB\n"), {}, "EUR"),
        (formatted("0.00 [$€-407]", "General"), {}, "EUR"),
        (formatted('0.00 "PLN"', "[$-407]0.00"), {}, "PLN"),
    ],
    ids=range(16),
)
def test_the_currency_is_taken_from_wherever_it_is_evident(
    build, warned, content, options, currency
):
    assert (build(content, **options).currency, warned) == (currency, [])


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN.replace("61", "$61"), '"$" does not say which currency'),
        (CLEAN.replace("bid", "Bid (¥/GB)"), '"¥" does not say which currency'),
        (CLEAN.replace("bid", "bid,currency").replace("61", "61,credits"), "Pass --currency"),
        (formatted('"$"0.00'), "Pass --currency"),
        (formatted('"$"0.00', "0.00 [$€-407]"), 'the bids show "$", "EUR"'),
    ],
    ids=range(5),
)
def test_a_currency_in_doubt_is_left_out_and_the_market_still_builds(
    build, warned, content, warning
):
    assert build(content) == build(CLEAN)
    assert [warning in each for each in warned] == [True]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (one_task(bid="€5").replace("bid", "Bid (USD/GB)"), {}, '"EUR", but the title is in "USD"'),
        (one_task(bid="US$5", currency="CAD"), {}, "one currency"),
        (one_task(bid="$5", currency="EUR"), {}, "one currency"),
        (CLEAN.replace("1080.25", "$9").replace("61", "€61"), {}, "row 3.*one currency"),
        (one_task(bid="€5"), {"currency": "USD"}, 'row 2.*but the market is in "USD"'),
        (CLEAN.replace("bid", "Bid (EUR)"), {"currency": "USD"}, "the title .*one currency"),
        (CLEAN, {"currency": "$"}, "--currency: must be an ISO 4217 code"),
    ],
    ids=range(7),
)
def test_bids_are_in_one_currency(build, content, options, message):
    with pytest.raises(InputError, match=message):
        build(content, **options)


def test_customers_are_read_and_a_task_without_one_is_noticed(build, warned):
    table = CLEAN.replace("bid", "bid,Client").replace("1080.25", "1080.25, Example Ltd ")
    assert [task.customer for task in build(table).tasks] == ["Example Ltd", None]
    assert warned[0].endswith("defaults used: customer = none in 1 row")
    build(table.replace(",61", ",61,EXAMPLE LTD"))
    assert '"EXAMPLE LTD", "Example Ltd" count as different customers' in warned[1]
