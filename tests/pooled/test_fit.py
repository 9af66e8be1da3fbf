"""The fit test, with its chains, fatal delays and shared ranks, against EDF slot by slot."""

import pytest

import stargs
from clearing.engine.pooled.fitting import timeline
from clearing.engine.pooled.pricing.trace import record_trace
from tests.markets import market, task
from tests.pooled.markets import SHAPES, selected
from tests.reference import TICKS_PER_SLOT, Auction


class SlotBySlot:
    """The reference's market in whole ticks, which is quick enough for hundreds of tasks."""

    def __init__(self, document):
        auction = Auction(document)
        self.deadline = auction.deadline
        self.usable = {option: sorted(slots) for option, slots in auction.usable.items()}
        self.work = {option: int(work * TICKS_PER_SLOT) for option, work in auction.work.items()}
        self.for_sale = {
            station: [int(share * TICKS_PER_SLOT) for share in shares]
            for station, shares in auction.for_sale.items()
        }

    def fits(self, tasks, station):
        free = self.for_sale[station].copy()
        for name in sorted(tasks, key=lambda name: (self.deadline[name], name)):
            work = self.work.get((name, station), 1)
            for slot in self.usable.get((name, station), ()):
                if free[slot] >= work:
                    free[slot] -= work
                    break
                work, free[slot] = work - free[slot], 0
            else:
                return False
        return True


@pytest.mark.parametrize(("shape", "seeds"), [("week", 14), ("queue", 80), ("split", 8)])
def test_a_loser_fits_until_the_winner_that_sets_its_price_to_beat(shape, seeds):
    outbid = 0
    for seed in range(seeds):
        document = SHAPES[shape](seed)
        rows = sorted(document["tasks"], key=lambda row: -row["bid"])
        for place, row in enumerate(rows):
            row["bid"] = 1000 - place  # so that a price names its task
        plain, bids = SlotBySlot(document), {row["id"]: row["bid"] for row in rows}
        settlement = stargs.clear(stargs.Market.model_validate(document), jobs=1)
        served = {
            station: [winner.task for winner in settlement.winners if winner.station == station]
            for station in plain.for_sale
        }
        assert all(plain.fits(tasks, station) for station, tasks in served.items()), seed
        for loser in (loser for loser in settlement.losers if loser.reason == "outbid"):
            price = int(loser.price_to_beat)
            above, below = (
                any(
                    plain.fits([loser.task, *(t for t in tasks if bids[t] > bid)], station)
                    for station, tasks in served.items()
                )
                for bid in (price, price - 1)
            )
            assert above and not below and price > bids[loser.task], (seed, loser.task)
            outbid += 1
    assert outbid > 300


@pytest.mark.parametrize("shape", ["week", "queue"])
def test_sweeping_dead_rows_changes_no_choice(shape, monkeypatch):
    documents = [SHAPES[shape](seed) for seed in range(10)]
    expected = [selected(document)[1].chosen.tolist() for document in documents]
    monkeypatch.setattr(timeline, "SWEEP_GAP", 1)
    assert [selected(document)[1].chosen.tolist() for document in documents] == expected


def test_a_long_queue_of_equals_is_one_piece():
    links = [{"satellite": "s", "station": "g", "windows": [[0, 5]]}]
    tasks = [task(f"t{n:03}", n, deadline=5, size_gb=0.01) for n in range(610)]
    book, selection = selected(market(tasks, links=links, slots=6))
    assert len(selection.winners) == 600
    # Each admission writes a row of two: the queue, and the idle time after it.
    assert len(record_trace(book, selection.chosen).history.pieces) == 2 * 600
