"""How each antenna's time is used."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from clearing.audit.antennas.network import Site
from clearing.audit.spans import Span, gaps
from clearing.contracts import money
from clearing.contracts.market import AntennaMarket
from clearing.contracts.rows import AntennaStation, united
from clearing.results.rows import PlannedContact


class AntennaUse(NamedTuple):
    """Shares are of the whole horizon, and no slot counts in two of them."""

    station: AntennaStation
    antenna: int
    contacts: list[PlannedContact]
    in_view: list[Span]  # of any satellite
    booked: list[Span]
    sold_share: float
    setup_share: float
    booked_share: float
    unsold_share: float  # idle while some satellite is in view
    volume_gb: Decimal


def antenna_use(market: AntennaMarket, contacts: Iterable[PlannedContact]) -> list[AntennaUse]:
    """One row for each antenna, by station id."""
    on_antenna: dict[tuple[str, int | None], list[PlannedContact]] = defaultdict(list)
    for contact in contacts:
        on_antenna[contact.station, contact.antenna].append(contact)
    windows: dict[str, list[Span]] = defaultdict(list)
    stations = market.columns.links.station.tolist()
    for name, spans in zip(stations, market.columns.united_windows.by_link(), strict=True):
        windows[name] += spans

    def share(spans: Iterable[Span]) -> float:
        return sum(last - first + 1 for first, last in spans) / market.slots

    def uses(station: AntennaStation) -> Iterator[AntennaUse]:
        in_view = united(windows[station.id])
        for antenna, booked in enumerate(Site(station, market.slot_seconds).booked, start=1):
            own = on_antenna[station.id, antenna]
            sold = [(row.first_slot, row.last_slot) for row in own]
            setups = [(max(row.setup_slot, 0), row.first_slot - 1) for row in own]
            taken = united([*booked, *((row.setup_slot, row.last_slot) for row in own)])
            yield AntennaUse(
                station=station,
                antenna=antenna,
                contacts=own,
                in_view=in_view,
                booked=booked,
                sold_share=share(sold),
                setup_share=share(setups),
                booked_share=share(booked),
                unsold_share=share(idle for span in in_view for idle in gaps(taken, *span)),
                volume_gb=money.total(row.volume_gb for row in own),
            )

    return [use for row in sorted(market.stations, key=attrgetter("id")) for use in uses(row)]
