"""An outage, late bookings, an invoice and a run of events, on a real, durable service."""

import argparse
import random
import secrets
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta
from itertools import count, islice
from typing import Any, NamedTuple

import stargs
from benchmarks.rounds.demand import Bid, bids_on, fleets, offered
from benchmarks.served import served
from stargs.exporting.text import to_csv

_START = datetime(2100, 1, 1, tzinfo=UTC)
_BIDDERS = 6
_MOST_OUTAGE_SECONDS, _MOST_BOOKING_SECONDS, _MOST_INVOICE_SECONDS = 1, 0.1, 3
# Events that cost the same would give exactly ten, so this much is left for the timing's noise.
_MOST_RATIO = 10 * 1.05


class Timed(NamedTuple):
    seconds: float
    answer: Any  # None for a refusal


def timed(call: Callable[..., Any], *arguments: Any, **keywords: Any) -> Timed:
    started, answer = time.perf_counter(), None
    with suppress(stargs.InputError):
        answer = call(*arguments, **keywords)
    return Timed(time.perf_counter() - started, answer)


class Bench:
    def __init__(self, connect: Callable[[str], stargs.Client], token: str, demand: stargs.Market):
        self.operator, self.demand = connect(token), demand
        self.owner = {}
        for number, fleet in enumerate(fleets(demand, _BIDDERS)):
            bidder = connect(self.operator.add_bidder(f"bidder-{number}", fleet).token)
            self.owner |= dict.fromkeys(fleet, bidder)
        self._bids = bids_on(offered(demand, _START), demand)
        self.days = 0

    def settle_next_day(self) -> tuple[Any, list[Bid]]:
        """Days are two apart, so that each sells the same time and takes the same bids."""
        later = timedelta(days=2 * self.days)
        self.days += 1
        offer, closes_at = offered(self.demand, _START + later), datetime.now(UTC) + timedelta(1)
        round_id = self.operator.open_round(offer, closes_at, late_price_factor=1).id
        bids = [b | {name: b[name] + later for name in ("arrival", "deadline")} for b in self._bids]
        for bidder in set(self.owner.values()):
            own = [list(bid.values()) for bid in bids if self.owner[bid["satellite"]] is bidder]
            bidder.upload(round_id, to_csv(list(bids[0]), own))
        self.operator.close_round(round_id)
        return self.operator.round(round_id, wait_seconds=3600), bids

    def outages(self) -> float:
        """The slowest answer. Each station is tried, and then the one with most to lose is hit."""
        round_, _ = self.settle_next_day()
        print(f"A round of {round_.bids:,} bids and {round_.winners:,} winners")
        span, report = (
            (round_.start, round_.start + timedelta(hours=12)),
            self.operator.report_outage,
        )
        tried = {s.id: timed(report, s.id, *span, dry_run=True) for s in self.demand.stations}
        rescued, dropped = (
            sum(getattr(a, n) for _, a in tried.values()) for n in ("rescued", "dropped")
        )
        worst = max(tried, key=lambda name: tried[name][1].rescued + tried[name][1].dropped)
        seconds, done = timed(report, worst, *span)
        first = next(iter(tried.values()))[0]
        print(
            f"  12 hours out at the busiest station: {seconds:.2f} s; {done.rescued:,} of "
            f"{done.rescued + done.dropped:,} tasks rescued. At each in turn: "
            f"{rescued / (rescued + dropped):.0%} of {rescued + dropped:,}. "
            f"The first request after the close took {first:.2f} s"
        )
        return max(seconds, *(each for each, _ in list(tried.values())[1:]))

    def events(self) -> Iterator[Timed]:
        """A seeded mix on a fresh round, which is settled and loaded before the first is asked."""
        round_, bids = self.settle_next_day()
        return self._mix(round_, bids, self._await_plan(round_))

    def _await_plan(self, round_: Any) -> list[str]:
        """The API loads a plan after its close, which slows it. Gives the ids of the contacts."""
        contacts = [row.id for row in self.operator.contacts(round_.start, round_.end)]
        self.operator.fail_contact(contacts[0], dry_run=True)
        return contacts

    def _mix(self, round_: Any, bids: list[Bid], contacts: list[str]) -> Iterator[Timed]:
        draw = random.Random(1)
        for number in count():
            bid = draw.choice(bids)
            bidder, start = self.owner[bid["satellite"]], bid["arrival"]
            if number % 10 == 0:
                station, end = draw.choice(self.demand.stations).id, start + timedelta(minutes=5)
                yield timed(self.operator.report_outage, station, start, end)
            elif number % 10 == 1:
                yield timed(self.operator.fail_contact, draw.choice(contacts))
            elif number % 10 < 5:
                yield timed(bidder.cancel_task, round_.id, bid["name"])
            else:
                late = {"name": f"late-{number}", "size_gb": bid["size_gb"] / 4}
                yield timed(bidder.book, round_.id, **bid | late)

    def invoice(self, rounds: int) -> float:
        while self.days < rounds:
            round_, _ = self.settle_next_day()
            if self.days == rounds:
                self._await_plan(round_)
        seconds = {kind: timed(self.operator.invoice_file, kind)[0] for kind in ("json", "csv")}
        invoice = self.operator.invoice()
        print(
            f"An invoice of {len(invoice.lines):,} lines over {len(invoice.rounds)} rounds: "
            f"{seconds['json']:.2f} s as JSON, {seconds['csv']:.2f} s as CSV"
        )
        return max(seconds.values())


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.events", description=__doc__)
    parser.add_argument("market", nargs="?", help="default: the preset antennas-10k")
    parser.add_argument("--rounds", type=int, default=30, help="in the invoice")
    parser.add_argument("--events", type=int, default=100, help="and then ten times as many")
    options, token = parser.parse_args(), secrets.token_hex(16)
    if options.market:
        demand = stargs.read_market(options.market)
    else:
        demand = stargs.generate(preset="antennas-10k", seed=1)
    with served(2, None, api_token=token) as service, ExitStack() as clients:

        def connect(token: str) -> stargs.Client:
            return clients.enter_context(stargs.Client(str(service.http.base_url), token))

        bench = Bench(connect, token, demand)
        missed = ["the outage"] * (bench.outages() > _MOST_OUTAGE_SECONDS)
        # The two runs take turns, since the machine's speed drifts by more than is measured here.
        short, long = bench.events(), bench.events()
        turns = [(next(short), list(islice(long, 10))) for _ in range(options.events)]
        few = sum(one.seconds for one, _ in turns)
        many = sum(each.seconds for _, ten in turns for each in ten)
        bookings = [each.seconds for _, ten in turns for each in ten[5:] if each.answer]
        p99 = sorted(bookings)[int(0.99 * len(bookings))]
        print(
            f"{len(bookings):,} late bookings: median {1000 * statistics.median(bookings):.0f} ms, "
            f"p99 {1000 * p99:.0f} ms\n{options.events:,} events: {few:.2f} s. Ten times as many: "
            f"{many:.2f} s, or {many / few:.1f} times as long"
        )
        missed += ["late bookings"] * (p99 > _MOST_BOOKING_SECONDS)
        missed += ["many events"] * (many / few > _MOST_RATIO)
        missed += ["the invoice"] * (bench.invoice(options.rounds) > _MOST_INVOICE_SECONDS)
    if missed:
        sys.exit(f"Missed the target of: {', '.join(missed)}")


if __name__ == "__main__":
    main()
