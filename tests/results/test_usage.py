from collections import defaultdict

import pytest

from clearing.results.pooled import sharing, station_use, stretches_by
from clearing.results.runs import list_runs
from tests.markets import random_market
from tests.results.cases import cleared, every_outcome


def test_a_stations_time_is_sold_booked_or_unsold():
    north, south = station_use(*cleared(every_outcome()))
    assert (north.winners, north.revenue, south.winners, south.revenue) == (2, 115, 1, 100)
    shares = north.sold_share, north.booked_share, north.unsold_share
    assert shares == pytest.approx((0.2, 0.05, 0.15))
    assert (north.in_view, north.booked) == ([(0, 3)], [(3, 3, 0.5)])
    assert (south.sold_share, south.booked_share, south.unsold_share) == pytest.approx((0.2, 0, 0))


@pytest.mark.parametrize("end", ["station", "satellite"])
def test_sharing_equals_a_count_slot_by_slot(end):
    shared_in_all = 0
    for seed in range(30):
        parsed, settlement = cleared(random_market(seed, tasks=25))
        satellites = {row.id: row.satellite for row in parsed.tasks}
        links = defaultdict(set)
        for winner in settlement.winners:
            link = {"station": winner.station, "satellite": satellites[winner.task]}
            for run in winner.schedule:
                for slot in range(run.first_slot, run.last_slot + 1):
                    links[link[end], slot].add(tuple(link.values()))
        counts = [len(in_slot) for in_slot in links.values()]
        expected = len(counts), sum(count > 1 for count in counts), max(counts, default=0)
        assert sharing(stretches_by(end, list_runs(parsed, settlement))) == expected
        shared_in_all += expected[1]
    assert shared_in_all > 10
