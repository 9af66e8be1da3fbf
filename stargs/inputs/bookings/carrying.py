"""Carrying what is sold, or out of service, into a later market."""

import re
import warnings
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import timedelta
from fractions import Fraction

from clearing.contracts import limits
from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.plan import LiveContact, Plan, settlement_of
from clearing.contracts.rows import AntennaStation, Station
from clearing.contracts.settlement import AntennaSettlement, Contact, Settlement
from clearing.documents.decoding import GZIP_MAGIC
from clearing.documents.reading import parse_result, validate
from clearing.errors import Hint, InputError, Problem, quoted
from stargs.inputs.bookings.ledgers import AntennaLedger, Ledger, PooledLedger, Use
from stargs.inputs.bookings.outages import outages_in
from stargs.inputs.files.source import File, Reading, Source
from stargs.inputs.values.names import Directory, Warn, listed
from stargs.inputs.values.supply import Horizon, Offer

_KINDS = {False: "pooled bandwidth", True: "antennas"}


def carry_over(
    market: Market,
    sold: Iterable[Settlement | Use],
    outages: Iterable[Use] = (),
    *,
    warn: Warn = warnings.warn,
) -> Market:
    """A market that is already built, less settlements, single contacts and outages.

    A sale in the other kind of market takes the whole station. `warn` is told of time sold on a
    station or a satellite that the market lacks. Raises InputError.
    """
    if market.start is None:
        raise InputError("market: has no start, so earlier rounds cannot be placed in it")
    offers = {station.id: _offer(station) for station in market.stations}
    ledger = (AntennaLedger if isinstance(market, AntennaMarket) else PooledLedger)(
        offers,
        Horizon(market.start, market.slot_seconds, market.slots),
        Directory("station", offers),
        Directory("satellite", {link.satellite for link in market.links}),
    )
    try:
        for each in sold:
            ledger.enter_sales(sales(each) if isinstance(each, Settlement) else [each])
    except ValueError as error:
        raise InputError(f"an earlier round: {error}") from None
    ledger.enter_outages(outages)
    for doubt in ledger.doubts():
        warn(doubt)
    values = market.model_dump(mode="json")
    ledger.take_from(values)
    return validate(Market, values, "market")


def check_satellites(market: Market, fresh: Market, planned: Iterable[str], warn: Warn) -> None:
    """Fresh passes that lack a `planned` satellite, or respell it, drop all its tasks for good."""
    ours, theirs = (set(each.columns.links.satellite.values) for each in (market, fresh))
    new = Directory("satellite", theirs - ours)
    for name in sorted(ours - theirs):
        if others := new.meanings(name):
            cause = f"the satellite {quoted(min(others))} must be spelt {quoted(name)}, as before"
            raise InputError(f"links: {cause}", [Problem(("links",), cause)])
    if lacking := sorted(set(planned) - theirs):
        warn(f"the market has no link for {listed(lacking)}, which had contacts")


def _offer(station: Station) -> Offer:
    if isinstance(station, AntennaStation):
        return Offer(station.bandwidth_mbps, station.antennas, station.setup_seconds)
    return Offer(station.bandwidth_mbps)


def sales(result: Settlement | Plan) -> Iterator[Use]:
    """What a settlement of either kind sold, or a plan still holds. Raises ValueError."""
    settlement = settlement_of(result)
    zero, slot = settlement.start, timedelta(seconds=settlement.slot_seconds)
    if zero is None:
        raise ValueError("has no start, so its slots cannot be placed in time")

    def use(station: str, first_slot: int, last_slot: int) -> Use:
        if last_slot < first_slot:
            raise ValueError(f"sold slots of {quoted(station)} that run backwards")
        try:
            return Use(station, zero + first_slot * slot, zero + (last_slot + 1) * slot)
        except OverflowError:
            raise ValueError(f"sold slots of {quoted(station)} after the year 9999") from None

    if isinstance(settlement, AntennaSettlement):
        contacts: Iterable[Contact | LiveContact] = settlement.contacts
        if isinstance(result, Plan):
            contacts = (contact for contact in result.contacts if contact.state != "cancelled")
        for contact in contacts:
            times = use(contact.station, contact.first_slot, contact.last_slot)
            yield times._replace(antenna=contact.antenna, satellite=contact.satellite)
        return
    for winner in settlement.winners:
        for run in winner.schedule:
            if run.bandwidth_mbps < 0:
                raise ValueError(f"the schedule of {quoted(winner.task)} is impossible")
            times = use(winner.station, run.first_slot, run.last_slot)
            yield times._replace(mbps=Fraction(repr(run.bandwidth_mbps)))


def read_bookings(
    files: Sequence[File], reading: Reading, ledger: Ledger, task_ids: Collection[str]
) -> None:
    """Enter in the ledger what the files of `--booked` take: settlements, and outages."""
    earlier: dict[object, tuple[Source, Counter[Use]]] = {}
    for file in files:
        source = Source(file, reading, limits.MAX_SETTLEMENT_BYTES)
        digest, uses = _uses(source, ledger, task_ids)
        counts = Counter(uses)
        other, others = earlier.setdefault(digest or frozenset(counts.items()), (source, counts))
        if other is not source and others == counts:
            source.warn(f"books the same as {other.name}, and counts only once")
            continue
        if digest is None:
            ledger.enter_outages(uses)
        else:
            _enter_sales(source, ledger, uses)
        if others != counts:
            source.refuse(
                f"settles the same market as {other.name}, but differently",
                hint=Hint("give only the settlement that was acted on"),
            )
    for doubt in ledger.doubts():
        reading.warn(doubt)


def _uses(
    source: Source, ledger: Ledger, task_ids: Collection[str]
) -> tuple[str | None, list[Use]]:
    """The digest of the market that a file settles, if it is a settlement, and what it takes."""
    on_antennas = isinstance(ledger, AntennaLedger)
    if not _is_settlement(source):
        antennas = {name: offer.antennas for name, offer in ledger.offers.items()}
        period = (ledger.horizon.start, ledger.horizon.end)
        outages = outages_in(source, antennas, ledger.stations, ledger.satellites, period)
        if not any(map(ledger.touches, outages)):
            source.warn("no outage is in the horizon")
        return None, outages
    settlement = settlement_of(result := parse_result(source.data, source.name))
    if isinstance(settlement, AntennaSettlement) != on_antennas:
        source.refuse(
            f"sold {_KINDS[not on_antennas]}, but this market sells {_KINDS[on_antennas]}",
            hint=Hint("give its times as a table of outages"),
        )
    won = [winner.task for winner in settlement.winners]
    if isinstance(result, Plan):
        won = [task.task for task in result.tasks if task.state == "booked"]
        ledger.enter_outages(Use(o.station, o.start, o.end, o.antenna) for o in result.outages)
    if again := [task for task in won if task in task_ids]:
        source.warn(f"{listed(again)} won here already, and would be sold again")
    try:
        return f"of {settlement.market_digest}", list(sales(result))
    except ValueError as error:
        source.refuse(str(error))


def _is_settlement(source: Source) -> bool:
    if source.data.startswith(GZIP_MAGIC) or re.search(
        rb"stargs\.(settlement|plan)/", source.data[:100]
    ):
        return True
    return source.is_json and bool(re.search(r'"stargs\.\w+/|"market_digest"', source.text))


def _enter_sales(source: Source, ledger: Ledger, sold: list[Use]) -> None:
    """Whoever names a settlement means it to count, so here an unknown station is an error."""
    try:
        ledger.enter_sales(sold)
    except ValueError as error:
        source.refuse(str(error))
    if unknown := sorted(ledger.unknown_stations):
        source.refuse(
            f"sold time in this horizon, but on an unknown station {listed(unknown)}. "
            f"The stations are now {listed(ledger.offers)}"
        )
