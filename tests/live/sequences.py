"""Seeded events for seeded markets, and what must hold after each, checked slot by slot."""

import random
from collections import Counter
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import stargs
from clearing.contracts.plan import (
    Cancellation,
    Failure,
    FreshPasses,
    Hold,
    LateBooking,
    Outage,
    Policy,
)
from clearing.contracts.rows import AntennaLink, Task
from tests.antennas.markets import SLOT_SECONDS, random_market

START = datetime(2031, 3, 1, tzinfo=UTC)
SLOTS = 48


def when(slot):
    return START + timedelta(seconds=slot * SLOT_SECONDS)


def seeded_market(seed, start=START):
    """Some tasks ask for minutes, and some name a station."""
    draw = random.Random(seed)
    values = random_market(seed, tasks=24, slots=SLOTS, lifetime=40, size=3)
    stations = [station["id"] for station in values["stations"]]
    values["tasks"] = [with_variety(draw, task, stations) for task in values["tasks"]]
    return {**values, "start": start.isoformat(), "reserve_per_minute": draw.choice([0, 20])}


def with_variety(draw, task, stations):
    task = {**task, "customer": f"c{task['satellite']}"}
    if draw.random() < 0.25:
        task["minutes"] = draw.choice([1, 2, 2.5, 4])
        del task["size_gb"]
    if draw.random() < 0.25:
        task["stations"] = draw.sample(stations, draw.randint(1, len(stations)))
    return task


def seeded_policy(draw):
    return Policy(
        notice_seconds=draw.choice([0, 100, 400]),
        refund_share=draw.choice([0, "0.25", 1]),
        late_price_factor=draw.choice([1, "1.5"]),
    )


def drifted(draw, links):
    """Passes that come a little sooner or later, at other rates, or not at all."""
    fresh = []
    for link in links:
        shift = draw.choice([0, 0, -1, 1, 2])
        moved = [
            [max(first + shift, 0), min(last + shift, SLOTS - 1)] for first, last in link["windows"]
        ]
        windows = [run for run in moved if run[0] <= run[1] and draw.random() < 0.95]
        efficiency = draw.choice([link["efficiency"]] * 4 + [0.7, 1.1])
        fresh.append({**link, "windows": windows, "efficiency": efficiency})
    return fresh


def seeded_event(draw, values, plan, at):
    """Most are good, and some are to be refused."""
    station = draw.choice(values["stations"])
    first = draw.randrange(SLOTS)
    held = [
        Hold(slot, slot + 2, draw.choice([station["id"], None]), None, draw.choice(["s1", None]))
        for slot in draw.sample(range(SLOTS), draw.choice([0, 0, 4]))
    ]
    common = {"at": at, "held": held}
    match draw.choice(["outage", "outage", "passes", "failed", "cancel", "booking", "booking"]):
        case "outage":
            start = when(first + draw.choice([0, 0.5]))
            end = start + timedelta(seconds=draw.randrange(1, 10 * SLOT_SECONDS))
            antenna = draw.choice([None, station["antennas"]])
            place = {"station": station["id"], "antenna": antenna}
            return Outage(**common, **place, id=draw.choice([None, "a"]), start=start, end=end)
        case "passes":
            links = [AntennaLink(**link) for link in drifted(draw, values["links"])]
            return FreshPasses(**common, links=links)
        case "failed":
            return Failure(**common, contact=draw.choice([*sorted(plan.contacts), "none"]))
        case "cancel":
            return Cancellation(**common, task=draw.choice([*sorted(plan.tasks), "t0"]))
    like = draw.choice(values["tasks"])
    fields = {"id": f"late{draw.randrange(99)}", "arrival": first, "deadline": first + 30}
    return LateBooking(**common, task=Task(**like | fields | {"bid": draw.choice([30, 500, 500])}))


def settled(values, **choices):
    market = stargs.Market.model_validate(values)
    return market, stargs.clear(market, jobs=1, **choices)


def places(plan):
    """For each task, the bytes that it sends in each (slot, station, antenna)."""
    tracked = {
        (row.satellite, slot): (slot, row.station, row.antenna)
        for row in plan.contacts.values()
        if row.state == "planned"
        for slot in range(row.first_slot, row.last_slot + 1)
    }
    sent = {task: Counter() for task in plan.tasks}
    for task in plan.tasks.values():
        satellite = plan.request(task.task).satellite
        for row in task.transfers:
            for slot in range(row.first_slot, row.last_slot + 1):
                sent[task.task][tracked[satellite, slot]] += row.bytes_per_slot
    return sent


def owed(plan):
    return sum((task.payment - task.credit for task in plan.tasks.values()), Decimal(0))
