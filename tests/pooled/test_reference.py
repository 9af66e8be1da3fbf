"""The engine against the paper's algorithms, taken literally."""

from fractions import Fraction

import pytest

import stargs
from tests.markets import random_market, with_named_stations
from tests.reference import Auction
from tests.support import seeds

PLACEMENTS = ["best-fit", "least-contended"]


def bandwidth_by_slot(winner):
    return {
        slot: run.bandwidth_mbps
        for run in winner.schedule
        for slot in range(run.first_slot, run.last_slot + 1)
    }


@seeds(230, 460)
@pytest.mark.parametrize("placement", PLACEMENTS)
def test_stations_and_schedules_are_the_references(placement, seeds):
    for seed in seeds:
        document = random_market(seed, tasks=14)
        document = document if seed % 230 < 200 else with_named_stations(document, seed)
        auction = Auction(document, placement)
        stations = auction.select_in_one_pass(auction.bids)
        settlement = stargs.clear(stargs.Market.model_validate(document), placement=placement)
        assert {w.task: w.station for w in settlement.winners} == stations, seed
        for station in set(stations.values()):
            shares, _ = auction.edf_check([t for t in stations if stations[t] == station], station)
            for winner in (w for w in settlement.winners if w.station == station):
                mbps = auction.bandwidth[station]
                expected = {slot: float(s * mbps) for slot, s in shares[winner.task].items()}
                assert bandwidth_by_slot(winner) == expected, seed


@seeds(60, 80)
@pytest.mark.parametrize("placement", PLACEMENTS)
def test_prices_are_the_references(placement, seeds):
    priced_by_rival = overcharged = 0
    literal_every = 5 if len(seeds) > 60 else 10
    for seed in seeds:
        document = random_market(seed, tasks=9, slots=6)
        document = with_named_stations(document, seed) if 50 <= seed < 60 else document
        auction, market = Auction(document, placement), stargs.Market.model_validate(document)
        assert auction.select(auction.bids) == auction.select_in_one_pass(auction.bids)
        # The literal selection reassigns every winner at every step, which is slow.
        select = auction.select if seed % literal_every == 0 else auction.select_in_one_pass
        critical = stargs.clear(market, placement=placement)
        published = stargs.clear(market, placement=placement, price_rule="published")
        for fair, printed in zip(critical.winners, published.winners, strict=True):
            assert Fraction(fair.unit_price) == auction.critical_price(fair.task, select), seed
            assert Fraction(printed.unit_price) == auction.published_price(fair.task, select), seed
            priced_by_rival += fair.priced_by is not None
            overcharged += printed.unit_price > fair.unit_price
    assert priced_by_rival > 25 and overcharged > 5
