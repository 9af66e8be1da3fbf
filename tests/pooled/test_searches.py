"""Every shortcut of the replay against searches that take none."""

import os
import subprocess
import sys

import numpy as np
import pytest

from clearing.contracts.market import Market
from clearing.engine.arrays import NONE
from clearing.engine.bisection import bisect_rivals
from clearing.engine.chunks import chunk_winners, count_chunks, gather_rivals
from clearing.engine.pooled.compiling.compiler import compile_market
from clearing.engine.pooled.model import MODEL, Replays
from clearing.engine.pooled.pricing import trace
from clearing.engine.pooled.pricing.plain_replay import plain_rivals
from clearing.engine.pooled.pricing.uncontested import uncontested_tasks
from clearing.engine.pooled.selection import select
from tests.markets import market, random_market, task
from tests.support import ROOT

SHAPES = {
    "tiny": {"tasks": 12},
    "crowded": {"tasks": 80, "slots": 24, "stations": 5, "satellites": 6},
    "long day": {"tasks": 300, "slots": 200, "stations": 6, "satellites": 10, "lifetime": 20},
    "many windows": {"tasks": 200, "slots": 120, "stations": 4, "satellites": 5},
    "roomy": {"tasks": 40, "slots": 200, "stations": 3, "satellites": 4, "lifetime": 30},
}


def selected(document, placement="best-fit"):
    book = compile_market(Market.model_validate(document), placement)
    return book, select(book)


@pytest.mark.parametrize("placement", ["best-fit", "least-contended"])
@pytest.mark.parametrize("shape", SHAPES)
def test_replaying_the_difference_finds_the_plain_replays_rivals(shape, placement):
    blocked = 0
    for seed in range(120):
        book, selection = selected(random_market(seed, **SHAPES[shape]), placement)
        expected = plain_rivals(book, selection, selection.winners)
        found = Replays(book, selection).start()(selection.winners)
        assert found.tolist() == expected.tolist(), seed
        assert (expected[uncontested_tasks(book)[selection.winners]] == NONE).all(), seed
        blocked += np.count_nonzero(expected != NONE)
    assert blocked > 40


def test_a_tie_in_slack_is_decided_as_in_the_selection():
    """Equal stations and sizes make slack tie all the time, where the drift bound is tight."""
    for seed in range(300):
        document = random_market(seed, 60, slots=40, stations=5, lifetime=8, booked=False)
        for row in document["stations"]:
            row["bandwidth_mbps"] = 80
        for row in document["links"]:
            row["efficiency"] = 1
        for row in document["tasks"]:
            row["size_gb"] = 0.6
        book, selection = selected(document)
        found = Replays(book, selection).start()(selection.winners)
        assert found.tolist() == plain_rivals(book, selection, selection.winners).tolist(), seed


@pytest.mark.parametrize("shape", ["tiny", "crowded", "roomy"])
def test_bisection_finds_the_replays_rivals(shape):
    for seed in range(30):
        book, selection = selected(random_market(seed, **SHAPES[shape]))
        found = Replays(book, selection).start()(selection.winners)
        assert bisect_rivals(MODEL, book, selection.winners).tolist() == found.tolist(), seed


def test_a_spell_with_room_for_everyone_needs_no_replay():
    links = [{"satellite": "s", "station": "g", "windows": [[0, 1], [8, 8]]}]
    early = [task("a", 9, deadline=1), task("b", 8, deadline=1)]
    late = [task("c", 7, arrival=8, deadline=8), task("d", 6, arrival=8, deadline=8)]
    book, _ = selected(market(early + late, links=links, slots=9))
    assert uncontested_tasks(book).tolist() == [True, True, False, False]


def test_a_market_whose_trace_is_too_large_gets_the_same_rivals(monkeypatch):
    book, selection = selected(random_market(1, **SHAPES["long day"]))
    expected = Replays(book, selection).start()(selection.winners)
    monkeypatch.setattr(trace, "ROOMY_PIECES", len(book.buckets) + 50)
    monkeypatch.setattr(trace, "SMALL_ADMISSION_PIECES", 2)
    assert trace.record_trace(book, selection.chosen).first_cut_off < book.bidders
    found = Replays(book, selection).start()(selection.winners)
    assert found.tolist() == expected.tolist()


def test_sweeping_dead_rows_changes_no_rival():
    """In one long queue every admission rewrites the whole row, so the store is swept often."""
    links = [{"satellite": "s", "station": "g", "windows": [[0, 5]]}]
    tasks = [task(f"t{n:03}", 1000 - n, deadline=5, size_gb=0.01) for n in range(610)]
    book, selection = selected(market(tasks, links=links, slots=6))
    winners = selection.winners[::50].copy()
    assert plain_rivals(book, selection, winners).tolist() == [600] * 12
    assert Replays(book, selection).start()(winners).tolist() == [600] * 12


@pytest.mark.parametrize("count", [1, 2, 7])
def test_chunks_cover_every_winner_once(count):
    book, selection = selected(random_market(2, **SHAPES["long day"]))
    replays = Replays(book, selection)
    chunks = [replays.start()(chunk_winners(selection.winners, i, count)) for i in range(count)]
    assert gather_rivals(chunks).tolist() == replays.start()(selection.winners).tolist()
    assert 1 <= count_chunks(len(selection.winners), "bisection") <= len(selection.winners)


def test_a_selection_of_another_book_is_refused():
    book, _ = selected(market([task("a", 2), task("b", 1)]))
    with pytest.raises(ValueError, match="does not belong"):
        trace.record_trace(book, np.array([0, 1], np.int32))


def test_the_book_follows_windows_and_not_slots():
    coarse = random_market(3, **SHAPES["long day"], booked=False)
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


def test_kernels_stay_inside_their_arrays():
    """Compiled code checks no bounds, so run the same kernels once as plain Python."""
    script = """
import stargs
from clearing.engine.pooled.fitting import timeline
from clearing.engine.pooled.pricing import trace
from tests.markets import random_market
timeline.SWEEP_GAP = 1
for seed in range(30):
    market = stargs.Market.model_validate(random_market(seed, tasks=25, slots=16))
    trace.ROOMY_PIECES, trace.SMALL_ADMISSION_PIECES = (30, 2) if seed % 3 == 0 else (1000, 64)
    assert stargs.clear(market, jobs=1) == stargs.clear(market, jobs=1, search="bisection")
"""
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", script]
    subprocess.run(command, cwd=ROOT, env=environment, check=True)
