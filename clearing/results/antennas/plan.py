"""The settlement's contacts with their setups and loads, and its transfers as runs."""

from collections import Counter
from collections.abc import Iterator

from clearing.audit.antennas.network import to_gb, whole_slots
from clearing.contracts.consistency import BYTES_PER_GB, BYTES_PER_MEGABIT
from clearing.contracts.market import AntennaMarket
from clearing.contracts.settlement import Settlement
from clearing.results.clock import Clock
from clearing.results.rows import Load, PlannedContact, ScheduledRun


def booked_contacts(market: AntennaMarket, settlement: Settlement) -> list[PlannedContact]:
    """In the settlement's order, so a transfer's `contact` is an index into these too."""
    rows = settlement.plain("contacts")
    carried: list[Counter[str]] = [Counter() for _ in rows]
    for winner in settlement.plain("winners"):
        for transfer in winner["transfers"]:
            slots = transfer["last_slot"] - transfer["first_slot"] + 1
            carried[transfer["contact"]][winner["task"]] += transfer["bytes_per_slot"] * slots
    setup_slots = {s.id: whole_slots(s.setup_seconds, market.slot_seconds) for s in market.stations}
    contacts: list[PlannedContact] = []
    for row, bytes_by_task in zip(rows, carried, strict=True):
        setup_slot = row["first_slot"] - setup_slots[row["station"]]
        if contacts and contacts[-1][:2] == (row["station"], row["antenna"]):
            # An antenna that stays on one satellite may pause for less than a setup.
            setup_slot = max(setup_slot, contacts[-1].last_slot + 1)
        loads = tuple(Load(task, to_gb(count)) for task, count in bytes_by_task.items())
        contacts.append(PlannedContact(**row, setup_slot=setup_slot, loads=loads, is_flyable=True))
    return contacts


def transfer_runs(market: AntennaMarket, settlement: Settlement) -> Iterator[ScheduledRun]:
    clock, contacts, links = Clock.of(market), settlement.plain("contacts"), market.columns.links
    ends = zip(links.satellite.tolist(), links.station.tolist(), strict=True)
    efficiency = dict(zip(ends, links.efficiency.apply(float).tolist(), strict=True))
    for winner in settlement.plain("winners"):
        for transfer in winner["transfers"]:
            contact, rate = contacts[transfer["contact"]], transfer["bytes_per_slot"]
            first, last = transfer["first_slot"], transfer["last_slot"]
            arriving_mbps = rate / (market.slot_seconds * BYTES_PER_MEGABIT)
            yield ScheduledRun(
                station=contact["station"],
                satellite=contact["satellite"],
                task=winner["task"],
                start=clock.time_of(first),
                end=clock.time_of(last + 1),
                first_slot=first,
                last_slot=last,
                bandwidth_mbps=arriving_mbps / efficiency[contact["satellite"], contact["station"]],
                volume_gb=rate * (last - first + 1) / BYTES_PER_GB,
            )
