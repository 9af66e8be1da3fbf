"""Every shortcut of the replay against searches that take none."""

import os
import subprocess
import sys
from functools import partial

import numpy as np
import pytest

from clearing.engine.arrays import NONE
from clearing.engine.pipeline import joined
from clearing.engine.pooled.fitting import timeline
from clearing.engine.pooled.fitting.history import snapshot
from clearing.engine.pooled.model import MODEL, Replays
from clearing.engine.pooled.pricing import trace
from clearing.engine.pooled.pricing.plain_replay import plain_rivals
from clearing.engine.pooled.pricing.uncontested import uncontested_tasks
from clearing.engine.pooled.pricing.verdicts import find_verdicts
from clearing.engine.pooled.selection import Selection
from clearing.engine.rivals import SelectedByTurn, bisect_rivals
from tests.markets import market, random_market, task
from tests.pooled.markets import SHAPES, selected
from tests.support import ROOT, seeds

PLACEMENTS = ["best-fit", "least-contended"]


def rivals(book, selection):
    return Replays(book, selection).start()(selection.winners).tolist()


@seeds(25, 120)
@pytest.mark.parametrize("placement", PLACEMENTS)
@pytest.mark.parametrize("shape", SHAPES)
def test_replaying_the_difference_finds_the_plain_replays_rivals(
    shape, placement, seeds, monkeypatch
):
    blocked = cut_off = 0
    for seed in seeds:
        book, selection = selected(SHAPES[shape](seed), placement)
        expected = plain_rivals(book, selection, selection.winners)
        assert rivals(book, selection) == expected.tolist(), seed
        blocked += np.count_nonzero(expected != NONE)
        with monkeypatch.context() as short_of_memory:
            short_of_memory.setattr(trace, "ROOMY_PIECES", len(book.buckets) + 4 * seed)
            short_of_memory.setattr(trace, "SMALL_ADMISSION_PIECES", seed % 5)
            short_of_memory.setattr(timeline, "SWEEP_GAP", 1)
            assert rivals(book, selection) == expected.tolist(), seed
            cut_off += trace.record_trace(book, selection.chosen).first_cut_off < book.bidders
    assert blocked > 5 and cut_off > 0


@pytest.mark.long
def test_a_tie_in_slack_is_decided_as_in_the_selection():
    for seed in range(300):
        book, selection = selected(SHAPES["level"](seed))
        expected = plain_rivals(book, selection, selection.winners)
        assert rivals(book, selection) == expected.tolist(), seed


@seeds(12, 30)
@pytest.mark.parametrize("shape", ["tiny", "crowded", "roomy", "queue"])
def test_bisection_finds_the_replays_rivals(shape, seeds):
    for seed in seeds:
        book, selection = selected(SHAPES[shape](seed))
        found = bisect_rivals(MODEL.by_turn, book, selection.winners)
        assert found.tolist() == rivals(book, selection), seed


def test_a_spell_with_room_for_everyone_needs_no_replay():
    links = [{"satellite": "s", "station": "g", "windows": [[0, 1], [8, 8]]}]
    early = [task("a", 9, deadline=1), task("b", 8, deadline=1)]
    late = [task("c", 7, arrival=8, deadline=8), task("d", 6, arrival=8, deadline=8)]
    book, _ = selected(market(early + late, links=links, slots=9))
    assert uncontested_tasks(book).tolist() == [True, True, False, False]


def test_a_refusal_is_watched_only_until_the_winner_that_caused_it():
    """b fills the slot that d needs. c changes the same bucket later, and makes no difference."""
    links = [{"satellite": "s", "station": "g", "windows": [[0, 1]]}]
    late = {"arrival": 1, "deadline": 1, "size_gb": 0.5}
    tasks = [task("a", 9, **late), task("b", 8), task("c", 7, **late), task("d", 6)]
    book, selection = selected(market(tasks, links=links, slots=2))
    assert len(book.buckets) == 1
    watchers = trace.record_trace(book, selection.chosen).watchers.watchers
    assert dict(watchers.tolist()) == {0: 0, 1: 1, 2: 2, 3: 2}


def test_a_refusal_stands_on_the_buckets_that_it_watches_alone():
    """With those as they stood at its `until` and all others idle, the option still fails."""
    for seed in range(4):
        book, selection = selected(SHAPES["week"](seed, tasks=100, slots=40))
        recorded = trace.record_trace(book, selection.chosen)
        first_version, versions, pieces = recorded.history
        losing = np.flatnonzero(selection.chosen[book.options["position"]] == NONE)
        find = partial(find_verdicts, book, chosen=selection.chosen, cut_off=recorded.cut_off)
        verdicts = find(recorded.history, tried=losing)
        assert len(verdicts) > 20
        for option, until, first, last in verdicts.tolist():
            written = np.add.reduceat(versions["turn"] < until, first_version[:-1], dtype=int)
            version = first_version[:-1].copy()
            version[first : last + 1] += written[first : last + 1] - 1
            # This raises an error if the option fits.
            alone = find(snapshot(versions["row"][version], pieces), tried=np.array([option]))
            assert alone["until"].tolist() == [0]


@pytest.mark.parametrize("count", [1, 2, 7])
def test_chunks_cover_every_winner_once(count):
    book, selection = selected(SHAPES["day"](2))
    whole, expected = SelectedByTurn(MODEL.by_turn, book, selection), rivals(book, selection)
    pricer = whole.pricer("replay")
    for chunk in range(count):
        found = joined(list(pricer.batches(chunk, count))).findings
        assert found.tolist() == expected[chunk::count]
    assert 1 <= whole.count_chunks("bisection") <= len(selection.winners)


@pytest.mark.parametrize(
    ("winners", "cores", "chunks"),
    [(0, 2, 0), (3, 8, 3), (100, 2, 2), (4563, 1, 9), (4563, 2, 10), (4563, 8, 16)],
)
def test_every_core_gets_as_many_chunks(winners, cores, chunks):
    whole = SelectedByTurn(MODEL.by_turn, None, Selection(np.zeros(winners, np.int32)))
    assert whole.count_chunks("replay", cores) == chunks


@pytest.mark.parametrize("chosen", [[0, 1], [NONE, 1]])
def test_a_selection_of_another_book_is_refused(chosen):
    book, _ = selected(market([task("a", 2), task("b", 1)]))
    with pytest.raises(ValueError, match="does not belong"):
        trace.record_trace(book, np.array(chosen, np.int32))


def test_the_book_follows_windows_and_not_slots():
    coarse = random_market(3, 300, slots=200, stations=6, satellites=10, lifetime=20, booked=False)
    fine = {**coarse, "slot_seconds": 1, "slots": coarse["slots"] * 60}
    fine["links"] = [
        {**link, "windows": [[first * 60, last * 60 + 59] for first, last in link["windows"]]}
        for link in coarse["links"]
    ]
    fine["tasks"] = [
        {**row, "arrival": row["arrival"] * 60, "deadline": row["deadline"] * 60 + 59}
        for row in coarse["tasks"]
    ]
    coarse_bytes, fine_bytes = (
        sum(np.asarray(field).nbytes for field in selected(document)[0])
        for document in (coarse, fine)
    )
    assert fine_bytes < 1.1 * coarse_bytes


@pytest.mark.long
def test_kernels_stay_inside_their_arrays():
    """Compiled code checks no bounds, so run the same kernels once as plain Python."""
    script = """
import stargs
from clearing.engine.pooled.fitting import fit, timeline
from clearing.engine.pooled.pricing import trace
from tests.markets import random_market
from tests.pooled.markets import queue_market, week_market
timeline.SWEEP_GAP = fit.LEARN_FROM = 1
for seed in range(12):
    shape = (random_market, queue_market, week_market)[seed % 3]
    market = stargs.Market.model_validate(shape(seed, tasks=20, slots=16))
    trace.ROOMY_PIECES, trace.SMALL_ADMISSION_PIECES = (30, 2) if seed % 2 else (1000, 64)
    assert stargs.clear(market, jobs=1) == stargs.clear(market, jobs=1, search="bisection")
"""
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", script]
    subprocess.run(command, cwd=ROOT, env=environment, check=True)
