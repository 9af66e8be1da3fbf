"""Markets on antennas, as plain dicts. A slot is 80 s, so 100 Mbps carries 1 GB in one."""

import random

import stargs

SLOT_SECONDS = 80


def market(tasks, links, stations=None, slots=12, **fields):
    return {
        "format": "stargs.market/2",
        "slot_seconds": SLOT_SECONDS,
        "slots": slots,
        "stations": stations or [station()],
        "links": links,
        "tasks": tasks,
        **fields,
    }


def station(station_id="g", setup=0, min_contact=0, **fields):
    """`setup` and `min_contact` are in slots."""
    times = {
        "setup_seconds": setup * SLOT_SECONDS,
        "min_contact_seconds": min_contact * SLOT_SECONDS,
    }
    return {"id": station_id, "bandwidth_mbps": 100, "antennas": 1, **times, **fields}


def link(satellite, *windows, station="g", **fields):
    return {"satellite": satellite, "station": station, "windows": list(windows), **fields}


def task(task_id, satellite, arrival, deadline, size_gb, bid):
    lifetime = {"arrival": arrival, "deadline": deadline}
    return {"id": task_id, "satellite": satellite, **lifetime, "size_gb": size_gb, "bid": bid}


def cleared(document, **choices):
    """The settlement, as JSON has it."""
    settlement = stargs.clear(stargs.Market.model_validate(document), jobs=1, **choices)
    fields = ("contacts", "winners", "losers", "revenue", "bid_value")
    return {field: settlement.plain(field) for field in fields}


def with_task(document, task_id, **changes):
    tasks = [{**row, **changes} if row["id"] == task_id else row for row in document["tasks"]]
    return {**document, "tasks": tasks}


def random_market(
    seed, tasks=16, slots=24, stations=3, satellites=5, window=7, lifetime=14, size=None
):
    """Crowded and coarse on purpose: scores tie, windows touch, fits are exact, slots are dead.

    Only `random()` is drawn on, since it alone gives the same numbers in every Python.
    """
    draw, most_gb = random.Random(seed).random, size or window

    def below(end):
        return int(draw() * end)

    def one_of(*values):
        return values[below(len(values))]

    def run(longest):
        first = below(slots)
        return [first, min(first + below(longest), slots - 1)]

    def booking(antennas):
        first, last = run(3)
        row = {"first_slot": first, "last_slot": last}
        row["antenna"] = one_of(None, 1 + below(antennas))
        row["satellite"] = one_of(None, f"s{below(satellites + 1)}")
        return row

    def random_station(number):
        antennas = one_of(1, 1, 2)
        return {
            "id": f"g{number}",
            "bandwidth_mbps": one_of(100, 100, 200, 130),
            "antennas": antennas,
            "setup_seconds": one_of(0, 1, 80, 80, 100),
            "min_contact_seconds": one_of(0, 81, 160, 240, 300),
            "booked": [booking(antennas) for _ in range(one_of(0, 0, 1 + slots // 24))],
        }

    def random_link(satellite, station_id):
        windows = [run(window) for _ in range((2 + below(2)) * (1 + slots // (5 * window)))]
        shares = [
            [first, min(first + below(3), slots - 1), one_of(0.5, 0.5, 0.25, 1, "0.0000000001")]
            for first in range(below(3), slots, 3)
            if draw() < 0.3
        ]
        efficiency = one_of(1, 1, 0.5, 0.85)
        return link(
            f"s{satellite}", *windows, station=station_id, efficiency=efficiency, profile=shares
        )

    def random_task(number):
        arrival = below(slots + 1)
        first, last = max(arrival - below(lifetime), 0), arrival + below(lifetime // 2)
        size_gb = one_of(0.25, 0.5, 1, 1, 2, 3, most_gb / 2, (1 + below(100 * most_gb)) / 100)
        bid = one_of(50, 60, 60, 100, *[(4500 + below(5500)) / 100] * 3)
        satellite = f"s{below(satellites)}" if draw() < 0.97 else "unlinked"
        return task(f"t{number}", satellite, first, last, size_gb, bid)

    station_rows = [random_station(number) for number in range(stations - below(min(stations, 3)))]
    links = [
        random_link(satellite, row["id"])
        for satellite in range(satellites)
        for row in station_rows
        if draw() < 0.85
    ]
    rows = [random_task(number) for number in range(tasks)]
    return market(rows, links, station_rows, slots, reserve_price=one_of(0, 0, 20, 55))


def minutes_task(task_id, satellite, arrival, deadline, minutes, bid, **fields):
    lifetime = {"arrival": arrival, "deadline": deadline}
    return {
        "id": task_id,
        "satellite": satellite,
        **lifetime,
        "minutes": minutes,
        "bid": bid,
        **fields,
    }


def mixed_market(seed, *shape, **named):
    """A `random_market` in which some tasks ask for minutes, and some name their stations."""
    document, draw = random_market(seed, *shape, **named), random.Random(f"mixed {seed}").random
    names = [row["id"] for row in document["stations"]]
    for row in document["tasks"]:
        if draw() < 0.4:
            del row["size_gb"]
            row["minutes"] = (0.5, 1, 1, 2, 2.5, 4, 4.01, 6)[int(draw() * 8)]  # 4 are three slots
        if draw() < 0.3:
            row["stations"] = [name for name in names if draw() < 0.5] or names[-1:]
    return {**document, "reserve_per_minute": (0, 3, 10.5, 48)[int(draw() * 4)]}
