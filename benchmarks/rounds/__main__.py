"""Uploads, single bids, overlapping rounds and expected work, on a real, durable service."""

import argparse
import gc
import json
import math
import os
import secrets
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta
from itertools import cycle, islice
from pathlib import Path

import stargs
from benchmarks.clearing.release import ROOT, unpack_release
from benchmarks.rounds.demand import Bid, bids_on, fleets, offered
from benchmarks.rounds.pacing import Put, paced
from benchmarks.rounds.sales import sold_twice
from benchmarks.served import Service, served
from clearing.documents.reading import parse_market
from stargs.exporting.text import to_csv
from stargs.inputs.bookings.carrying import carry_over

_BIDDERS = 20
_START = datetime(2100, 1, 1, tzinfo=UTC)
_MOST_UPLOAD_SECONDS, _MOST_P99_MS, _LEAST_UPLOAD_RATIO = 60, 100, 2
_FEW_BIDDERS, _MOST_WORK_RATIO = 4, 5
_SHAPES = (
    ("10,000 bids", "critical", {}),
    (
        "3,000 bids of 6 to 23 hours",
        "critical",
        {"tasks": 3000, "slack_slots": (360, 1380), "bandwidth_mbps": 360},
    ),
    (
        "300 bids of a week",
        "critical",
        {
            "tasks": 300,
            "planes": 1,
            "slots": 10_080,
            "last_arrival": 0,
            "slack_slots": (10_079, 10_079),
            "bandwidth_mbps": 5,
        },
    ),
    ("1,000 bids", "customer", {"tasks": 1000, "bandwidth_mbps": 150}),
)
_PRESETS = {"pooled": "day", "antennas": "antennas"}


class Bench:
    def __init__(self, service: Service, token: str, clients: ExitStack) -> None:
        self.service, self._clients = service, clients
        self.operator = self._client(token)
        service.http.headers["Authorization"] = f"Bearer {token}"

    @contextmanager
    def bidders(self, market: stargs.Market, count: int) -> Iterator[dict[str, str]]:
        """The token of each satellite's owner."""
        owned = enumerate(fleets(market, count))
        accounts = [self.operator.add_bidder(f"bidder-{n}", fleet) for n, fleet in owned]
        yield {name: account.token for account in accounts for name in account.satellites}
        for account in accounts:
            self.operator.remove_bidder(account.id)

    def open(self, offer: stargs.Market, **choices: str) -> str:
        return self.operator.open_round(offer, datetime.now(UTC) + timedelta(hours=1), **choices).id

    def upload(self, round_id: str, bids: list[Bid], tokens: dict[str, str]) -> tuple[float, dict]:
        """One file from each bidder in turn. Gives the seconds, and each client's signed bids."""
        rows: dict[str, list] = {}
        for bid in bids:
            rows.setdefault(tokens[bid["satellite"]], []).append(list(bid.values()))
        files = {self._client(token): to_csv(list(bids[0]), own) for token, own in rows.items()}
        started = time.perf_counter()
        signed = {client: client.upload(round_id, file).bids for client, file in files.items()}
        return time.perf_counter() - started, signed

    def settle(self, round_id: str) -> tuple[stargs.Market, stargs.Settlement]:
        self.operator.close_round(round_id)
        status = self.operator.round(round_id, wait_seconds=3600)
        require(status.state == "settled", f"the round is {status.state}: {status.error}")
        clearing = self.operator.clearing(status.clearing)
        seconds = (status.ended_at - status.closes_at).total_seconds()
        inside = (clearing.ended_at - clearing.created_at).total_seconds()
        print(
            f"  {status.bids:,} bids, {status.winners:,} winners: {seconds:.1f} s from the close "
            f"to the results, of which the clearing took {inside:.1f} s"
        )
        market = self.service.http.get(f"/v1/clearings/{clearing.id}/market").content
        return parse_market(market), self.operator.settlement(clearing.id)

    def _client(self, token: str) -> stargs.Client:
        return self._clients.enter_context(stargs.Client(str(self.service.http.base_url), token))


@contextmanager
def benched(workers: int, source: Path = ROOT) -> Iterator[Bench]:
    token = secrets.token_hex(16)
    with served(workers, None, source, api_token=token) as service, ExitStack() as clients:
        bench = Bench(service, token, clients)
        # The workers may have an engine to compile, which must not be timed with anything else.
        for preset in _PRESETS.values():
            tiny = stargs.generate(preset=f"{preset}-10k", tasks=10)
            bench.operator.settlement(bench.operator.submit(tiny).id)
        yield bench


def many_bids(preset: str, options: argparse.Namespace) -> tuple[stargs.Market, list[Bid]]:
    demand = stargs.generate(preset=f"{preset}-100k", tasks=options.bids, seed=1)
    offer = offered(demand, _START)
    # Those that the round would refuse are made up for by others, under new names.
    repeated = islice(cycle(bids_on(offer, demand)), options.bids)
    bids = [{**bid, "name": f"bid-{number}"} for number, bid in enumerate(repeated)]
    return offer, bids


def against_release(preset: str, options: argparse.Namespace) -> bool:
    """The same upload, as the first of a fresh service of each version."""
    offer, bids = many_bids(preset, options)
    seconds, stored = [], []
    # In a folder that stays, so that its engine is compiled only once.
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "stargs-benchmark")
    cache.mkdir(parents=True, exist_ok=True)
    release = unpack_release(cache, options.against)
    require(release is not None, "there is nothing to compare with")
    for source in (release, ROOT):
        with benched(1, source) as bench, bench.bidders(offer, options.uploaders) as tokens:
            taken, signed = bench.upload(bench.open(offer), bids, tokens)
        seconds.append(taken)
        stored.append([(bid.name, bid.terms()) for own in signed.values() for bid in own])
    require(stored[0] == stored[1], "the two versions stored different bids")
    ratio = seconds[0] / seconds[1]
    print(
        f"{len(bids):,} bids by upload, with receipts: {seconds[1]:.1f} s, {ratio:.1f} times as "
        f"fast as {options.against} ({seconds[0]:.1f} s)"
    )
    return ratio >= _LEAST_UPLOAD_RATIO


def uploads(bench: Bench, preset: str, options: argparse.Namespace) -> bool:
    offer, bids = many_bids(preset, options)
    with bench.bidders(offer, options.uploaders) as tokens:
        round_id, bytes_before = bench.open(offer), bench.service.metric("stargs_redis_used_bytes")
        seconds, signed = bench.upload(round_id, bids, tokens)
        receipts = {client: [bid.receipt for bid in own] for client, own in signed.items()}
        print(f"{len(bids):,} bids in {len(receipts)} upload(s), with receipts: {seconds:.1f} s")
        if options.no_clearing:
            require(bench.operator.cancel_round(round_id).bids == len(bids), "bids are missing")
            return seconds <= _MOST_UPLOAD_SECONDS
        market, _ = bench.settle(round_id)
        require(len(market.columns.tasks.id) == len(bids), "bids are missing from the market")
        faults = [f for client, own in receipts.items() for f in client.check(round_id, own)]
        require(not faults, f"receipts do not check: {faults[:3]}")
        kept_bytes = bench.service.metric("stargs_redis_used_bytes") - bytes_before
        print(
            f"  every receipt checks; Redis keeps {kept_bytes / len(bids):,.0f} bytes for each bid"
        )
    return seconds <= _MOST_UPLOAD_SECONDS


def single_bids(bench: Bench, preset: str, options: argparse.Namespace) -> bool:
    demand = stargs.generate(preset=f"{preset}-10k", seed=2)
    offer, count = offered(demand, _START + timedelta(days=10)), options.rate * options.seconds
    with bench.bidders(offer, _BIDDERS) as tokens:
        round_id, requests = bench.open(offer), []
        for number, bid in enumerate(islice(cycle(bids_on(offer, demand)), count)):
            body = json.dumps({k: v for k, v in bid.items() if k != "name"}, default=str).encode()
            headers = {"Authorization": f"Bearer {tokens[bid['satellite']]}"}
            headers["Idempotency-Key"] = secrets.token_hex(16)
            requests.append(Put(f"/v1/rounds/{round_id}/bids/{number}", body, headers))
        gc.freeze()  # a collection here would count as the service's delay
        api = bench.service.processes("api")[0]
        before = sum(api.cpu_times()[:2])
        answers = paced(bench.service.http.base_url.port, requests, options.rate)
        api_ms = 1000 * (sum(api.cpu_times()[:2]) - before) / count
    statuses = {status for status, _ in answers}
    require(statuses == {201}, f"the answers had the statuses {statuses}")
    require(bench.operator.cancel_round(round_id).bids == count, "bids are missing from the round")
    times = sorted(1000 * seconds for _, seconds in answers)
    median, p99 = (times[math.ceil(share * count) - 1] for share in (0.5, 0.99))
    print(
        f"{count:,} single bids at {options.rate} a second: median {median:.1f} ms, "
        f"p99 {p99:.1f} ms, slowest {times[-1]:.1f} ms; each took {api_ms:.1f} ms of the API's CPU"
    )
    return p99 <= _MOST_P99_MS


def overlapping(bench: Bench, preset: str, options: argparse.Namespace) -> bool:
    print("Three rounds of a day, each starting 8 hours after the last:")
    sales = []
    for number in range(3):
        demand = stargs.generate(preset=f"{preset}-10k", seed=3 + number)
        offer = offered(demand, _START + timedelta(days=20, hours=8 * number))
        with bench.bidders(offer, _BIDDERS) as tokens:
            # The service gets the whole offer. What is left of it only says which bids to send.
            round_id, left = bench.open(offer), carry_over(offer, [sold for _, sold in sales])
            bench.upload(round_id, bids_on(left, demand), tokens)
            sales.append(bench.settle(round_id))
    twice = sold_twice(sales)
    print(f"  stations, antennas and satellites that were sold twice: {len(twice)}")
    unheeded = stargs.Market.model_validate({**demand.model_dump(), "start": offer.start})
    control = sold_twice([*sales[:2], (unheeded, stargs.clear(unheeded))])
    print(f"  had the third round ignored the others: {len(control)}")
    return not twice and bool(control)


def work(bench: Bench, preset: str, options: argparse.Namespace) -> bool:
    print("The work that a round expects, and what one core takes:")
    ratios = []
    for number, (name, rule, shape) in enumerate(_SHAPES):
        demand = stargs.generate(preset=f"{preset}-10k", seed=7, **shape)
        offer = offered(demand, _START + timedelta(days=30 + 10 * number))
        with bench.bidders(offer, _FEW_BIDDERS) as tokens:
            round_id = bench.open(offer, price_rule=rule)
            bench.upload(round_id, bids_on(offer, demand), tokens)
        expected = bench.operator.cancel_round(round_id).expected_work_seconds
        owned = [{**task.model_dump(), "customer": tokens[task.satellite]} for task in demand.tasks]
        market = stargs.Market.model_validate({**demand.model_dump(), "tasks": owned})
        stargs.clear(stargs.generate(preset=f"{preset}-10k", tasks=10), price_rule=rule, jobs=1)
        started = time.process_time()
        stargs.clear(market, price_rule=rule, jobs=1)
        seconds = time.process_time() - started
        ratios.append(max(expected / seconds, seconds / expected))
        print(f"  {name}, {rule}: expected {expected:g} s, took {seconds:.2g} s")
    return max(ratios) <= _MOST_WORK_RATIO


def require(condition: bool, complaint: str) -> None:
    if not condition:
        sys.exit(f"Wrong: {complaint}")


def main() -> None:
    parts = {"uploads": uploads, "single": single_bids, "overlapping": overlapping, "work": work}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--kind", choices=_PRESETS, default="antennas")
    parser.add_argument("--bids", type=int, default=100_000, help="by upload")
    parser.add_argument("--uploaders", type=int, default=1, help="bidders that share them")
    parser.add_argument("--no-clearing", action="store_true", help="of the uploaded bids")
    parser.add_argument("--rate", type=int, default=200, help="single bids a second")
    parser.add_argument("--seconds", type=int, default=30, help="of single bids")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument(
        "--against", metavar="COMMIT", help="only time the upload beside this one's"
    )
    options = parser.parse_args()
    if options.against:
        sys.exit(0 if against_release(_PRESETS[options.kind], options) else "Missed the target")
    with benched(options.workers) as bench:
        chosen = [options.only] if options.only else parts
        missed = [
            name for name in chosen if not parts[name](bench, _PRESETS[options.kind], options)
        ]
    if missed:
        sys.exit(f"Missed the target of: {', '.join(missed)}")


if __name__ == "__main__":
    main()
