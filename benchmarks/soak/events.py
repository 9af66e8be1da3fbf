"""Seeded events on three overlapping rounds, from clients that race, and the account afterwards."""

import random
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import stargs
from benchmarks.rounds.demand import bids_on, fleets, offered
from benchmarks.served import Service
from benchmarks.soak.faults import Fault, FaultInjector
from benchmarks.soak.leg import listed

KINDS = ("outage", "passes", "failed", "cancel", "booking")
_WEIGHTS = (2, 1, 2, 3, 6)
_START = datetime(2200, 1, 1, tzinfo=UTC)
_PATIENCE_SECONDS = 300


class Storm:
    """Two rounds have settled. The third opens and closes while the events come."""

    def __init__(self, url: str, token: str, seed: int, clients: ExitStack) -> None:
        def client(token: str) -> stargs.Client:
            opened = stargs.Client(url, token, patience_seconds=_PATIENCE_SECONDS)
            return clients.enter_context(opened)

        self.operator, self._seed = client(token), seed
        shape = {"stations": 2, "satellites_per_plane": 4, "slack_slots": (200, 700)}
        self._demand = stargs.generate(preset="antennas-900", tasks=60, seed=seed, **shape)
        self._owner = {}
        for number, fleet in enumerate(fleets(self._demand, 3)):
            bidder = client(self.operator.add_bidder(f"storm-{number}", fleet).token)
            self._owner |= dict.fromkeys(fleet, bidder)
        self.rounds: list[tuple[str, stargs.Market, list[dict]]] = []
        self.answers: list[tuple[str, object]] = []
        for number in range(2):
            self._hold_round(number)

    def run(self, events: int, clients: int, meanwhile: Callable[[int], object]) -> None:
        """`meanwhile` is called often, with the number of events that have been answered."""
        steps = [(self._send, number) for number in range(events)]
        steps.insert(events // 4, (self._hold_round, 2))
        with ThreadPoolExecutor(clients) as pool:
            runs = [pool.submit(*step) for step in steps]
            while (done := sum(run.done() for run in runs)) < len(runs):
                meanwhile(done)
                time.sleep(0.05)
        for run in runs:
            run.result()

    def _hold_round(self, number: int) -> None:
        offer = offered(self._demand, _START + timedelta(hours=8 * number))
        closes_at = datetime.now(UTC) + timedelta(hours=1)
        policy = {"refund_share": "0.3", "late_price_factor": "1.1"}
        round_id, bids = self.operator.open_round(offer, closes_at, **policy).id, []
        for bid in bids_on(offer, self._demand):
            with suppress(stargs.InputError):  # earlier rounds have its time
                self._owner[bid["satellite"]].bid(round_id, **bid)
                bids.append(bid)
        self.rounds.append((round_id, offer, bids))
        self.operator.close_round(round_id)
        assert self.operator.round(round_id, wait_seconds=_PATIENCE_SECONDS).state == "settled"

    def _send(self, number: int) -> None:
        draw = random.Random(f"{self._seed} {number}")
        (kind,), (round_id, offer, bids) = draw.choices(KINDS, _WEIGHTS), draw.choice(self.rounds)
        bid = draw.choice(bids)
        bidder, answer = self._owner[bid["satellite"]], None
        with suppress(stargs.InputError):  # too late, no room, or not settled yet
            if kind == "outage":
                start = offer.start + timedelta(minutes=draw.uniform(0, offer.slots))
                station, end = draw.choice(offer.stations), start + timedelta(minutes=10)
                answer = self.operator.report_outage(station.id, start, end)
            elif kind == "passes":
                answer = self.operator.refresh_passes(round_id, _drifted(offer, draw))
            elif kind == "failed":
                planned = [row.id for row in bidder.contacts() if row.state == "planned"]
                answer = self.operator.fail_contact(draw.choice(planned or ["none"]))
            elif kind == "cancel":
                late = [change.name for change in self._acknowledged() if change.change == "booked"]
                answer = bidder.cancel_task(round_id, draw.choice([bid["name"], *late[-1:]]))
            else:
                answer = bidder.book(round_id, **bid | {"name": f"late-{number}", "bid": 999})
        self.answers.append((kind, answer))

    def _acknowledged(self) -> list:
        return [change for _, answer in self.answers if answer for change in answer.changes]

    def counts(self) -> Counter[str]:
        return Counter(kind if answer else "refused" for kind, answer in self.answers)

    def problems(self, metric: Callable[[str], float]) -> Iterator[str]:
        feed, page = [], self.operator.changes()
        while page.changes:
            feed += page.changes
            page = self.operator.changes(page.next_cursor)
        told = Counter(map(_identity, feed))
        if lost := [change for change in self._acknowledged() if told[_identity(change)] != 1]:
            yield f"{len(lost)} acknowledged changes are lost, or were applied twice"
        for kind in KINDS:
            stored = metric(f'stargs_events_total{{kind="{kind}"}}')
            if stored != self.counts()[kind]:
                yield f"{stored:.0f} {kind} events are stored, not {self.counts()[kind]}"
        for round_id, *_ in self.rounds:
            revisions = {change.revision for change in feed if change.round == round_id}
            if revisions != set(range(1, self.operator.round(round_id).revision + 1)):
                yield f"the changes of round {round_id} have a gap"
        yield from self._check_money([change for change in feed if change.subject == "task"])
        yield from self._check_plan()

    def _check_money(self, changes: list) -> Iterator[str]:
        owed = sum(self.operator.round(round_id).revenue for round_id, *_ in self.rounds)
        owed += sum(change.payment for change in changes if change.change == "booked")
        owed -= sum(change.credit for change in changes)
        if (invoiced := sum(total.owed for total in self.operator.invoice(_START).totals)) != owed:
            yield f"{invoiced} is invoiced, but the payments less the credits are {owed}"

    def _check_plan(self) -> Iterator[str]:
        planned = [row for row in self.operator.contacts(_START) if row.state == "planned"]
        setups = {s.id: timedelta(seconds=s.setup_seconds) for s in self._demand.stations}
        uses = defaultdict(list)
        for row in planned:  # in the order of time
            uses[row.satellite].append(row)
            uses[row.station, row.antenna].append(row)
        for what, rows in uses.items():
            for one, other in pairwise(rows):
                turning = setups[one.station] * (one.satellite != other.satellite)
                if other.start < one.end + turning:
                    yield f"{what} is booked twice at {other.start}"
        for outage in self.operator.outages():
            for row in planned:
                if (
                    row.station == outage.station
                    and outage.start < row.end
                    and row.start < outage.end
                ):
                    yield f"contact {row.id} lies in an outage"


def run_events(
    service: Service, token: str, seed: int, events: int, faults: list[Fault], clients: int
) -> list[str]:
    """One leg of a soak. Print an account, and return what was wrong."""
    started, injector = time.monotonic(), FaultInjector(service, faults)
    with ExitStack() as connections:
        storm = Storm(str(service.http.base_url), token, seed, connections)
        try:
            storm.run(events, clients, injector.go_on)
        finally:
            injector.end()
        service.await_workers()
        print(f"  Events    {listed(storm.counts())}, in {time.monotonic() - started:.0f} s")
        print(f"  Faults    {listed(injector.done)}", flush=True)
        return list(storm.problems(service.metric))


def _identity(change) -> tuple:
    what = change.task if change.subject == "task" else change.id
    return change.round, change.revision, what, change.change


def _drifted(offer: stargs.Market, draw: random.Random) -> stargs.Market:
    values = offer.model_dump(mode="json")
    for link in draw.sample(values["links"], len(values["links"]) // 4):
        link["windows"] = [[a + 1, b + 1] for a, b in link["windows"] if b + 1 < offer.slots]
    return stargs.Market.model_validate(values)
