"""Markets with their settlements, for the tests of the audit, results and the report."""

import stargs
from tests.markets import market, task

HOSTILE_IDS = [
    "=1+1",
    '@SUM(A1),"x"',
    "a\r=2+2",
    "</script><script>document.title='taken'</script>",
    "<img src=x onerror=\"document.title='taken'\">",
    "<!--<script>",
    "{{ 7 * 7 }} [bold]",
    "\x1b[2J\u202e",
    "__proto__",
    "Tromsø 北京",
]


def cleared(values, **rules):
    parsed = stargs.Market.model_validate(values)
    return parsed, stargs.clear(parsed, jobs=1, **rules)


def every_outcome(**fields):
    """Small enough to work out by hand. A slot of `north` carries 1 GB, and half of slot 3 is
    booked. A slot of `south` carries 2 GB, but only 1 GB from `kite`.
    """
    booking = {"first_slot": 3, "last_slot": 3, "bandwidth_mbps": 50}
    tasks = [
        task("alpha", 100, satellite="kite", deadline=1, size_gb=1.5),
        task("bravo", 60, satellite="lark", deadline=1),
        task("charlie", 55, satellite="lark", arrival=1, deadline=1, size_gb=0.5),
        task("delta", 70, satellite="kite", arrival=1, deadline=2, size_gb=2),
        task("echo", 40, satellite="lark", deadline=3, size_gb=0.25),
        task("foxtrot", 90, satellite="lark", arrival=5, deadline=9),
        task("golf", 95, satellite="lark", arrival=2, deadline=3, size_gb=9),
    ]
    return market(
        tasks,
        stations=[
            {"id": "north", "bandwidth_mbps": 100, "booked": [booking]},
            {"id": "south", "bandwidth_mbps": 200},
        ],
        links=[
            {"satellite": "kite", "station": "north", "windows": [[0, 1]]},
            {"satellite": "kite", "station": "south", "efficiency": 0.5, "windows": [[1, 2]]},
            {"satellite": "lark", "station": "north", "windows": [[0, 3]]},
        ],
        **{"start": "2026-04-28T23:58:00Z", "slots": 10, "reserve_price": 50, **fields},
    )


def hostile():
    """Each hostile id names a station, a satellite and a winning task."""
    return market(
        [task(name, 10, satellite=name) for name in HOSTILE_IDS],
        stations=[{"id": name, "bandwidth_mbps": 100} for name in HOSTILE_IDS],
        links=[{"satellite": name, "station": name, "windows": [[0, 0]]} for name in HOSTILE_IDS],
    )


def on_antennas(**fields):
    """A slot carries 1 GB. Acme's `alpha` needs both of `kite`'s passes, and shares the first
    with Bolt's `bravo`. That shuts out Crux's `charlie`, since antenna 2 is booked.
    """
    north = {
        "id": "north",
        "bandwidth_mbps": 100,
        "antennas": 2,
        "setup_seconds": 80,
        "min_contact_seconds": 160,
        "booked": [{"first_slot": 0, "last_slot": 14, "antenna": 2}],
    }
    return market(
        [
            task("alpha", 60, satellite="kite", deadline=19, size_gb=3.5, customer="Acme"),
            task("bravo", 200, satellite="kite", deadline=3, size_gb=0.5, customer="Bolt"),
            task("charlie", 55, satellite="lark", deadline=4, customer="Crux"),
            task("delta", 70, satellite="lark", arrival=9, deadline=19, size_gb=2, customer="Crux"),
        ],
        stations=[north, {"id": "south", "bandwidth_mbps": 100, "antennas": 1}],
        links=[
            {"satellite": "kite", "station": "north", "windows": [[2, 3]]},
            {"satellite": "kite", "station": "south", "windows": [[8, 9]]},
            {"satellite": "lark", "station": "north", "windows": [[3, 4], [11, 12]]},
        ],
        format="stargs.market/2",
        **{"slots": 20, "reserve_price": "50.01", "currency": "EUR", **fields},
    )


def with_minutes(**fields):
    """Beside those, Bolt's `echo` has two slots of `south` to itself, at the reserve of 3."""
    values = on_antennas(reserve_per_minute=3, **fields)
    values["links"].append({"satellite": "auk", "station": "south", "windows": [[14, 16]]})
    command = {"satellite": "auk", "deadline": 19, "size_gb": None, "customer": "Bolt"}
    values["tasks"] += [
        task("echo", 8, minutes=2.5, stations=["south"], **command),
        task("foxtrot", 9, minutes=30, **command),
    ]
    return values


def pooled_with_customers():
    """Acme has the tasks of `kite`, and Bolt those of `lark`."""
    values = every_outcome(currency="EUR")
    for row in values["tasks"]:
        row["customer"] = "Acme" if row["satellite"] == "kite" else "Bolt"
    return values


def at_named_stations(**fields):
    """A slot is a minute and carries 1 GB; `north` needs 1 slot of setup, and a minute costs 6.

    Acme's `command` takes kite's pass at `north`, which shuts out Bolt's `listen`. `images` may
    use only `south`, where Bolt's `trickle` would hold the dish for its 2 slots of minimum contact.
    """

    def asked(name, satellite, customer, bid, **more):
        return {
            "id": name,
            "satellite": satellite,
            "arrival": 0,
            "deadline": 19,
            "bid": bid,
            "customer": customer,
            **more,
        }

    site = {"bandwidth_mbps": "133.333333334", "antennas": 1}
    return market(
        [
            asked("command", "kite", "Acme", 30, minutes=2.5, stations=["north"]),
            asked("images", "kite", "Acme", 20, size_gb=2, stations=["south"]),
            asked("listen", "lark", "Bolt", 10, minutes=3),
            asked("long", "lark", "Bolt", 99, minutes=5),
            asked("south", "lark", "Bolt", 99, minutes=1, stations=["south"]),
            asked("trickle", "kite", "Bolt", 100, size_gb=0.1, stations=["south"]),
        ],
        stations=[
            {"id": "north", **site, "setup_seconds": 60},
            {"id": "south", **site, "min_contact_seconds": 120},
        ],
        links=[
            {"satellite": "kite", "station": "north", "windows": [[2, 4]]},
            {"satellite": "kite", "station": "south", "windows": [[10, 13]]},
            {"satellite": "lark", "station": "north", "windows": [[2, 5]]},
        ],
        format="stargs.market/2",
        slot_seconds=60,
        slots=20,
        **{"reserve_price": 5, "reserve_per_minute": 6, "currency": "EUR", **fields},
    )


BY_CUSTOMER = {
    "pooled": {"price_rule": "customer"},
    "antennas": {"price_rule": "customer", "effort": 0},
}


def one_slot_each(kind):
    """Two slots, which Acme's two tasks win from Bolt's one. The margins are the bids."""
    tasks = [
        task("a1", 100, deadline=1, customer="Acme"),
        task("a2", 50, deadline=1, customer="Acme"),
        task("b1", 40, deadline=1, customer="Bolt"),
    ]
    station = {"id": "g", "bandwidth_mbps": 100, **({"antennas": 1} if kind == "antennas" else {})}
    links = [{"satellite": "s", "station": "g", "windows": [[0, 1]]}]
    version = {"format": "stargs.market/2"} if kind == "antennas" else {}
    return market(tasks, stations=[station], links=links, slots=2, currency="EUR", **version)
