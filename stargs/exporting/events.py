"""Contacts as events in time, for the formats that are schedules."""

import json
import uuid
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from clearing.errors import InputError, printable
from clearing.results.clock import Clock
from clearing.results.view import View

_NAMESPACE = uuid.UUID("0b0f6c0e-5d0c-4f6b-9a51-3f3b7c1de2a4")


class Event(NamedTuple):
    """Its names are printable, since neither format can hold a control character."""

    uid: uuid.UUID  # the same in every export, so that a second import makes no copy
    station: str
    antenna: int | None
    satellite: str
    setup_start: datetime
    start: datetime
    end: datetime
    tasks: list[str]
    volume_gb: Decimal
    is_flyable: bool


def instant(clock: Clock, slot: int) -> datetime:
    if (moment := clock.time_of(slot)) is None:
        raise InputError(
            'a schedule needs times, but the market has no "start" to count them from. '
            "Add one, or write the plan as csv, json or xlsx"
        )
    return moment


def events_of(view: View) -> Iterator[Event]:
    for contact in view.contacts:
        start = instant(view.clock, contact.first_slot)
        identity = [contact.station, contact.antenna, contact.satellite, start.isoformat()]
        yield Event(
            uid=uuid.uuid5(_NAMESPACE, json.dumps(identity)),
            station=printable(contact.station),
            antenna=contact.antenna,
            satellite=printable(contact.satellite),
            setup_start=instant(view.clock, contact.setup_slot),
            start=start,
            end=instant(view.clock, contact.last_slot + 1),
            tasks=[printable(load.task) for load in contact.loads],
            volume_gb=contact.volume_gb,
            is_flyable=contact.is_flyable,
        )
