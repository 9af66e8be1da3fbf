"""A real service with a token, and small rounds on it: one station, whose slot carries 1 GB."""

import itertools
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import pytest

import stargs
from broker.rounds.store import Rounds
from stargs.exporting.text import to_csv
from tests.service.rig import Rig

TOKEN = "the-operators-token"
MOST_BIDS = 1500
SLOT = timedelta(seconds=80)
RESERVE = 10
COLUMNS = ("name", "satellite", "arrival", "deadline", "size_gb", "bid")
ANTENNA = {"antennas": 1, "setup_seconds": 80}

both_kinds = pytest.mark.parametrize("on_antennas", [False, True], ids=["pooled", "antennas"])


def market_for(satellites, start, *, on_antennas=False, slots=10, **fields):
    """Every satellite sees the station all the time."""
    return {
        "format": f"stargs.market/{2 if on_antennas else 1}",
        "start": start.isoformat(),
        "slot_seconds": SLOT.seconds,
        "slots": slots,
        "reserve_price": RESERVE,
        "currency": "EUR",
        "stations": [{"id": "g", "bandwidth_mbps": 100, **(ANTENNA if on_antennas else {})}],
        "links": [
            {"satellite": s, "station": "g", "windows": [[0, slots - 1]]} for s in satellites
        ],
        "tasks": [],
        **fields,
    }


def soon(seconds=3600):
    return datetime.now(UTC) + timedelta(seconds=seconds)


def bearing(token):
    return {"Authorization": f"Bearer {token}"} if token else {}


class Player(stargs.Client):
    """A bidder with one satellite."""

    def __init__(self, url, account):
        super().__init__(url, account.token)
        self.id, self.token, self.satellite = account.id, account.token, account.satellites[0]

    def terms(self, round_, bid=20, size_gb=1, **changes):
        lifetime = {"arrival": round_.start.isoformat(), "deadline": round_.end.isoformat()}
        return {"satellite": self.satellite, **lifetime, "size_gb": size_gb, "bid": bid, **changes}

    def offer(self, round_, name, *amounts, **changes):
        return self.bid(round_.id, name, **self.terms(round_, *amounts, **changes))

    def sheet(self, round_, **changes_by_name):
        rows = (
            (name, *self.terms(round_, **changes).values())
            for name, changes in changes_by_name.items()
        )
        return to_csv(COLUMNS, rows)

    def names(self, round_):
        return [bid.name for bid in self.bids(round_.id)]


class House:
    def __init__(self, rig: Rig, clients: ExitStack):
        self.rig, self.http, self.redis = rig, rig.http, rig.store.redis
        self.url, self.rounds = f"http://127.0.0.1:{rig.port}", Rounds(rig.store.redis)
        self._clients, self._numbers = clients, itertools.count(1)
        self.operator = clients.enter_context(stargs.Client(self.url, TOKEN))

    def bidder(self, name="bidder", satellite="sat"):
        number = next(self._numbers)
        return self.player(self.operator.add_bidder(f"{name}-{number}", [f"{satellite}-{number}"]))

    def player(self, account):
        return self._clients.enter_context(Player(self.url, account))

    def free_day(self, year=2100):
        return datetime(year, 1, 1, tzinfo=UTC) + timedelta(days=next(self._numbers))

    def open(self, *players, start=None, closes_at=None, choices=(), **shape):
        values = market_for([p.satellite for p in players], start or self.free_day(), **shape)
        market = stargs.Market.model_validate(values)
        return self.operator.open_round(market, closes_at or soon(), **dict(choices))

    def ended(self, round_):
        return self.operator.round(round_.id, wait_seconds=90)

    def settle(self, round_):
        self.operator.close_round(round_.id)
        status = self.ended(round_)
        assert status.state == "settled", status
        return status

    def ask(self, method, path, token=TOKEN, headers=(), **options):
        return self.http.request(method, path, headers=bearing(token) | dict(headers), **options)

    def cleared_market(self, status):
        answer = self.ask("GET", f"/v1/clearings/{status.clearing}/market")
        return stargs.Market.model_validate(answer.raise_for_status().json())

    def clearing_ids(self):
        return {clearing.id for clearing in self.rig.store.page(1000)[0]}


def failed_round(house, bidder, start, **shape):
    round_ = house.open(bidder, start=start, choices={"time_limit": 0.001}, **shape)
    sheet = bidder.sheet(round_, **{f"n{n}": {"bid": 20 + n} for n in range(12)})
    receipts = [bid.receipt for bid in bidder.upload(round_.id, sheet).bids]
    house.rig.gate("hold-select")
    failed = house.ended(house.operator.close_round(round_.id))
    house.rig.open_gates()
    assert failed.state == "failed"
    return failed, receipts


def refusal(status, call, *arguments, **keywords):
    """The message with which the service refuses a client's call."""
    with pytest.raises(stargs.InputError) as caught:
        call(*arguments, **keywords)
    assert caught.value.status == status, caught.value
    return str(caught.value)
