"""The files of `--booked`: tables of outages, and earlier settlements."""

import re
from collections.abc import Collection, Sequence

from clearing.contracts import limits
from clearing.contracts.settlement import Settlement
from clearing.documents.files import from_text_cell
from clearing.documents.reading import parse_settlement
from clearing.errors import quoted
from stargs.inputs.bookings.carrying import sales
from stargs.inputs.bookings.ledgers import Ledger, Use
from stargs.inputs.files.source import File, Reading, Source
from stargs.inputs.tables.columns import END, START, STATION
from stargs.inputs.tables.finding import read_table
from stargs.inputs.tables.table import NOT_BOOKED, STATUS, Row, leave_out
from stargs.inputs.values.names import Directory, listed

_KINDS = {"stargs.settlement/1": "pooled bandwidth", "stargs.settlement/2": "antennas"}


def read_bookings(
    files: Sequence[File],
    reading: Reading,
    ledger: Ledger,
    stations: Directory,
    task_ids: Collection[str],
) -> None:
    """Enter in the ledger what the files take."""
    earlier: dict[object, tuple[str, list[Use]]] = {}
    for file in files:
        source = Source(file, reading, limits.MAX_SETTLEMENT_BYTES)
        if _is_settlement(source):
            settlement = parse_settlement(source.data, source.name)
            uses, identity = _sold(source, settlement, ledger, stations), settlement.market_digest
            if again := [w.task for w in settlement.winners if w.task in task_ids]:
                source.warn(f"{listed(again)} won here already, and would be sold again")
        else:
            uses = _outages(source, ledger, stations)
            identity = repr(uses)
        if identity not in earlier:
            earlier[identity] = source.name, uses
            ledger.enter(uses)
        elif earlier[identity][1] == uses:
            source.warn(f"books the same as {earlier[identity][0]}, and counts only once")
        else:
            source.refuse(
                f"settles the same market as {earlier[identity][0]}, but differently. "
                "Give only the settlement that was acted on"
            )
    if ledger.unknown_satellites:
        reading.warn(
            f"--booked: {listed(sorted(ledger.unknown_satellites))} had contacts in this horizon, "
            "but this market has no such satellite. One that was renamed could be booked twice"
        )


def _is_settlement(source: Source) -> bool:
    if source.data.startswith(b"\x1f\x8b") or b"stargs.settlement/" in source.data[:100]:
        return True
    return source.is_json and bool(re.search(r'"stargs\.\w+/|"market_digest"', source.text))


def _sold(source: Source, settlement: Settlement, ledger: Ledger, stations: Directory) -> list[Use]:
    if settlement.format != ledger.settlement_format:
        source.refuse(
            f"sold {_KINDS[settlement.format]}, but this market sells "
            f"{_KINDS[ledger.settlement_format]}. Give its times as a table of outages"
        )
    uses = []
    try:
        for sale in sales(settlement, ledger):
            if stations.meanings(sale.station):
                uses += ledger.sold(sale._replace(station=stations.find(sale.station)))
            elif ledger.in_horizon(sale.start_us, sale.end_us):
                raise ValueError(
                    f"sold time in this horizon, but on an unknown station {quoted(sale.station)}. "
                    f"The stations are now {listed(ledger.offers)}"
                )
    except ValueError as error:
        source.refuse(str(error))
    return sorted(uses)


def _outages(source: Source, ledger: Ledger, stations: Directory) -> list[Use]:
    def outage(row: Row) -> Use:
        station = row.name(STATION, lambda name: stations.find(from_text_cell(name)))
        start, end = row.interval(START, END)
        if start == end:
            source.warn(f"{row.place} ends when it starts, and so books nothing")
        return ledger.outage(row, Use(station, ledger.offset_us(start), ledger.offset_us(end)))

    columns = (STATION, START, END, *ledger.outage_columns, STATUS)
    table = read_table(source, columns, "a settlement or a table of outages")
    leave_out(table, NOT_BOOKED)
    uses = table.convert(outage, idle=ledger.idle_columns)
    source.finish()
    if not any(ledger.in_horizon(use.start_us, use.end_us) for use in uses):
        source.warn("no outage is in the horizon")
    return sorted(use for use in uses if use.start_us < use.end_us)
