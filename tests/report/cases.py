"""Small markets with customers, whose plans leave the placement no choice."""

from tests.markets import market, task
from tests.results.cases import every_outcome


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


def pooled_with_customers():
    """Acme has the tasks of `kite`, and Bolt those of `lark`."""
    values = every_outcome(currency="EUR")
    for row in values["tasks"]:
        row["customer"] = "Acme" if row["satellite"] == "kite" else "Bolt"
    return values
