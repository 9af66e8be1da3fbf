"""What a settlement of either kind sold, placed in the time of a later horizon."""

from collections.abc import Iterator
from fractions import Fraction

from clearing.contracts.settlement import AntennaSettlement, Settlement
from clearing.errors import quoted
from stargs.inputs.bookings.ledger import MICROSECONDS, Ledger, Use


def sales(settlement: Settlement, ledger: Ledger) -> Iterator[Use]:
    """Under the settlement's own names. Raises ValueError with the cause."""
    if settlement.start is None:
        raise ValueError("has no start, so its slots cannot be placed in time")
    zero_us, slot_us = ledger.offset_us(settlement.start), settlement.slot_seconds * MICROSECONDS

    def use(station: str, first_slot: int, last_slot: int) -> Use:
        if last_slot < first_slot:
            raise ValueError(f"sold slots of {quoted(station)} that run backwards")
        return Use(station, zero_us + first_slot * slot_us, zero_us + (last_slot + 1) * slot_us)

    if isinstance(settlement, AntennaSettlement):
        for contact in settlement.contacts:
            times = use(contact.station, contact.first_slot, contact.last_slot)
            yield times._replace(antenna=contact.antenna, satellite=contact.satellite)
        return
    for winner in settlement.winners:
        for run in winner.schedule:
            if run.bandwidth_mbps < 0:
                raise ValueError(f"the schedule of {quoted(winner.task)} is impossible")
            times = use(winner.station, run.first_slot, run.last_slot)
            yield times._replace(mbps=Fraction(repr(run.bandwidth_mbps)))
