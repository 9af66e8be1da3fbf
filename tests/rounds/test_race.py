"""Twenty bidders race the close of two rounds while the API, the workers and Redis are killed."""

import itertools
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest

import stargs
from tests.rounds.house import soon
from tests.service.rig import until

pytestmark = pytest.mark.long

BIDDERS = 20


class Racer:
    """It places, replaces and withdraws bids until each round has refused it."""

    def __init__(self, player, rounds, seed):
        self.player, self.rounds, self._random = player, rounds, random.Random(seed)
        self.standing = [{}, {}]  # for each round, what was acknowledged: name -> bid
        self.receipts, self.refused = [[], []], {}
        self.give_up = threading.Event()

    def race(self):
        for number in itertools.count():
            if len(self.refused) == 2 or self.give_up.is_set():
                return
            index = number % 2
            if index < len(self.rounds) and index not in self.refused:
                # No two requests have the same bid, so a refused one cannot pass for another.
                bid = Decimal(20 + number) + Decimal(self._random.randrange(1000)) / 1000
                try:
                    self._change(index, f"n{self._random.randrange(6)}", bid)
                except stargs.InputError as error:
                    assert error.status == 409, error
                    self.refused[index] = bid
                time.sleep(self._random.uniform(0, 0.05))

    def _change(self, index, name, bid):
        round_, standing = self.rounds[index], self.standing[index]
        if name in standing and self._random.random() < 0.3:
            signed = self.player.withdraw(round_.id, name)
            del standing[name]
        else:
            signed = self.player.offer(round_, name, bid)
            standing[name] = bid
        self.receipts[index].append(signed.receipt)
        assert signed.sequence == len(self.receipts[index]), "a request took effect twice"


def test_what_was_acknowledged_is_cleared_once_and_nothing_else_is(house):
    rig, players = house.rig, [house.bidder() for _ in range(BIDDERS)]
    until(lambda: rig.metrics()["stargs_oldest_closed_round_seconds"] == 0)
    clearings_before, metrics_before = house.clearing_ids(), rig.metrics()
    rounds = [house.open(*players, on_antennas=True, slots=40)]
    racers = [Racer(player, rounds, seed) for seed, player in enumerate(players)]

    def await_more_from_each():
        counts = [len(racer.receipts[0]) for racer in racers]
        for racer, race, count in zip(racers, races, counts, strict=True):
            until(lambda r=racer, f=race, c=count: f.done() or len(r.receipts[0]) > c + 1)

    rig.gate("hold-select")
    with ThreadPoolExecutor(BIDDERS) as pool:
        races = [pool.submit(racer.race) for racer in racers]
        try:
            await_more_from_each()
            rig.kill("redis")
            rig.repair()
            await_more_from_each()

            # The second round's time comes while nothing runs.
            rounds.append(house.open(*players, slots=40, closes_at=soon(1.5)))
            until(lambda: any(racer.standing[1] or racer.refused for racer in racers))
            rig.kill("api", "redis")
            until(lambda: soon(0) > rounds[1].closes_at)
            rig.repair()
            await_more_from_each()

            # The first is closed in the thick of it, and all dies while a worker holds a clearing.
            house.operator.close_round(rounds[0].id)
            rig.held("select")
            rig.kill("api", "worker", "redis")
            rig.open_gates()
            rig.repair()
            for race in races:
                race.result(timeout=90)
        finally:
            for racer in racers:
                racer.give_up.set()

    statuses = list(map(house.ended, rounds))
    assert [status.state for status in statuses] == ["settled", "settled"]
    assert house.clearing_ids() - clearings_before == {status.clearing for status in statuses}
    for counter in ("clearings", "rounds"):
        series = f'stargs_{counter}_total{{outcome="settled"}}'
        assert rig.metrics()[series] - metrics_before[series] == 2
    for index, status in enumerate(statuses):
        market = house.cleared_market(status)
        acknowledged = [(r.player.id, bid) for r in racers for bid in r.standing[index].values()]
        assert sorted((task.customer, task.bid) for task in market.tasks) == sorted(acknowledged)
        assert stargs.verify(market, house.operator.settlement(status.clearing)) == []
        for racer in racers:
            assert (racer.player.id, racer.refused[index]) not in acknowledged
            assert racer.player.check(status.id, racer.receipts[index]) == []
    assert statuses[0].bids >= BIDDERS
