"""Markets for tests, as plain dicts."""

import copy
import random


def market(tasks, *, stations=None, links=None, **fields):
    """By default one satellite `s` and one station `g`, whose single slot carries 1 GB."""
    return {
        "format": "stargs.market/1",
        "slot_seconds": 80,
        "slots": 1,
        "stations": stations or [{"id": "g", "bandwidth_mbps": 100}],
        "links": links or [{"satellite": "s", "station": "g", "windows": [[0, 0]]}],
        "tasks": tasks,
        **fields,
    }


def task(task_id, bid, **fields):
    defaults = {"satellite": "s", "arrival": 0, "deadline": 0, "size_gb": 1}
    return {"id": task_id, **defaults, "bid": bid, **fields}


def random_market(seed, tasks=10, slots=12, stations=3, satellites=3, lifetime=None, booked=None):
    """Crowded and coarse on purpose: bids and deadlines tie, windows split, and fits are exact."""
    rng = random.Random(seed)
    booked = rng.random() < 0.3 if booked is None else booked
    lifetime = lifetime or slots

    def ranges(count, longest):
        firsts = [rng.randrange(slots) for _ in range(count)]
        return [[first, min(first + rng.randrange(longest), slots - 1)] for first in firsts]

    def station(number):
        row = {"id": f"g{number}", "bandwidth_mbps": rng.choice([80, 80, 120, 150])}
        if booked:
            row["booked"] = [
                {
                    "first_slot": first,
                    "last_slot": last,
                    "bandwidth_mbps": rng.choice([20, 33.3, 150]),
                }
                for first, last in ranges(1 + slots // 12, 3)
            ]
        return row

    def random_task(number):
        arrival = rng.randrange(slots)
        return {
            "id": f"t{number}",
            "satellite": f"s{rng.randrange(satellites)}",
            "arrival": max(arrival - rng.randrange(lifetime), 0),
            "deadline": rng.choice([arrival, arrival + 2, arrival // 4 * 4 + 3]),
            "size_gb": rng.choice(
                [0.2, 0.3, 0.6, 0.6, 0.9, 1.2, 1.2, 1.8, rng.randint(1, 250) / 100]
            ),
            "bid": rng.choice([50, 60, 60, 80, 100, *[rng.randint(4500, 10000) / 100] * 4]),
        }

    station_rows = [station(n) for n in rng.sample(range(12 + stations), rng.randint(1, stations))]
    return {
        "format": "stargs.market/1",
        "start": "2026-04-28T00:00:00Z",
        "slot_seconds": 60,
        "slots": slots,
        "reserve_price": rng.choice([0, 50, 50, 60]),
        "stations": station_rows,
        "links": [
            {
                "satellite": f"s{satellite}",
                "station": row["id"],
                "efficiency": rng.choice([1, 1, 1, 1.5, 2, 0.85]),
                "windows": ranges(rng.randint(1, 3) * (1 + slots // 24), 4),
            }
            for satellite in range(satellites)
            for row in station_rows
            if rng.random() < 0.85
        ],
        "tasks": [random_task(number) for number in rng.sample(range(20 * tasks), tasks)],
    }


def with_named_stations(document, seed):
    """About half of the tasks may use only some of the stations."""
    rng, ids = random.Random(seed), [row["id"] for row in document["stations"]]
    tasks = [
        {**row, "stations": rng.sample(ids, rng.randint(1, len(ids)))}
        if rng.random() < 0.5
        else row
        for row in document["tasks"]
    ]
    return {**document, "tasks": tasks}


def _full_market(number, station, link, *more_tasks, **heading):
    return market(
        [
            task("a", 60, arrival=1, deadline=7, customer="north", stations=["g"]),
            task("b", 50.5, arrival=1, deadline=3, size_gb=2.5, customer="south"),
            *more_tasks,
        ],
        format=f"stargs.market/{number}",
        start="2026-04-28T00:00:00Z",
        slots=10,
        reserve_price=5,
        currency="EUR",
        stations=[{"id": "g", "bandwidth_mbps": 100, **station}],
        links=[{"satellite": "s", "station": "g", "efficiency": 1.5, "windows": [[1, 4]], **link}],
        **heading,
    )


# One market of each format, with every field that the format has.
FULL_MARKETS = [
    _full_market(1, {"booked": [{"first_slot": 4, "last_slot": 6, "bandwidth_mbps": 20}]}, {}),
    _full_market(
        2,
        {
            "antennas": 2,
            "setup_seconds": 80,
            "min_contact_seconds": 160,
            "booked": [{"first_slot": 6, "last_slot": 8, "antenna": 1, "satellite": "s"}],
        },
        {"profile": [[1, 2, 0.5]]},
        {"id": "c", "satellite": "s", "arrival": 2, "deadline": 5, "minutes": 2, "bid": 9},
        reserve_per_minute=3,
    ),
]


def places(values):
    """The path to every value within nested dicts and lists."""
    if isinstance(values, dict | list):
        for step, value in values.items() if isinstance(values, dict) else enumerate(values):
            yield (step,)
            yield from ((step, *rest) for rest in places(value))


def value_at(values, place):
    for step in place:
        values = values[step]
    return values


def with_value(document, place, value):
    edited = copy.deepcopy(document)
    value_at(edited, place[:-1])[place[-1]] = value
    return edited
