"""The replay against searches that take no shortcut."""

import numpy as np
import pytest

import stargs
from clearing.engine.antennas.book import in_order
from clearing.engine.antennas.compiler import compile_market
from clearing.engine.antennas.replay import Replays
from clearing.engine.antennas.selection import select
from clearing.engine.arrays import NONE
from tests.antennas.markets import cleared, link, market, mixed_market, random_market, station, task

SHAPES = {
    "crowded": {"tasks": 40, "slots": 40, "satellites": 6},
    "many satellites": {"tasks": 120, "slots": 120, "satellites": 25, "stations": 4},
    "shared contacts": {"tasks": 100, "slots": 100, "satellites": 3, "window": 12},
    "long lifetimes": {"tasks": 90, "slots": 150, "satellites": 12, "lifetime": 150},
    "long windows": {"tasks": 50, "slots": 150, "satellites": 6, "window": 50, "lifetime": 80},
    "windows longer than lifetimes": {"tasks": 110, "slots": 300, "window": 280, "size": 9},
}


def plain_rival(book, winner):
    """Place all the others afresh. The winner comes last, and loses to its rival."""
    others = np.delete(np.arange(book.tasks[winner]["end_rival"]), winner)
    closer = select(in_order(book, np.append(others, winner))).closed_by[-1]
    return NONE if closer == NONE else others[closer]


def check_replays(document, every=1):
    """Returns how many winners have a rival. The second time, the bounds of passes are known."""
    book = compile_market(stargs.Market.model_validate(document))
    selection = select(book)
    winners, find_rivals = selection.winners[::every].copy(), Replays(book, selection).start()
    expected = [plain_rival(book, winner) for winner in winners]
    assert find_rivals(winners).tolist() == find_rivals(winners).tolist() == expected
    return len(expected) - expected.count(NONE)


@pytest.mark.parametrize(
    ("make", "seeds"),
    [
        (random_market, range(40)),
        (mixed_market, range(20)),
        pytest.param(random_market, range(40, 400), marks=pytest.mark.long),
        pytest.param(mixed_market, range(20, 400), marks=pytest.mark.long),
    ],
)
@pytest.mark.parametrize("shape", SHAPES)
def test_the_replay_finds_the_rivals_that_a_plain_replay_does(shape, make, seeds):
    with_rival = 0
    for seed in seeds:
        with_rival += check_replays(make(seed, **SHAPES[shape]))
    assert with_rival > (50 if make is random_market else 15)


@pytest.mark.parametrize("seeds", [range(3), pytest.param(range(3, 60), marks=pytest.mark.long)])
@pytest.mark.parametrize("antennas", [3, 10])
def test_a_doubt_about_one_of_many_dishes_is_enough(antennas, seeds):
    with_rival = 0
    for seed in seeds:
        document = mixed_market(seed, 50 * antennas, 30, 1, satellites=12 * antennas, lifetime=24)
        document["stations"][0]["antennas"], document["reserve_per_minute"] = antennas, 0
        with_rival += check_replays(document, every=antennas // 3)
    assert with_rival > 30


@pytest.mark.parametrize("seeds", [range(6), pytest.param(range(6, 200), marks=pytest.mark.long)])
def test_a_change_is_seen_from_beside_a_contact_in_the_pass_before(seeds):
    """Passes of one link are closer than a setup, which a satellite needs only next to others."""
    with_rival = 0
    for seed in seeds:
        document = random_market(seed, 60, 60, 1, satellites=5, size=3)
        document["stations"][0] |= {"setup_seconds": 240, "min_contact_seconds": 160}
        for phase, row in enumerate(document["links"]):
            row["windows"] = [[first, first + 2] for first in range(phase, 57, 4)]
        with_rival += check_replays(document)
    assert with_rival > 30


def rivals(tasks, links, stations=None):
    settlement = cleared(market(tasks, links, stations, slots=200))
    return {row["task"]: row["priced_by"] for row in settlement["winners"]}


def test_a_second_change_far_along_a_pass_casts_its_own_doubt():
    tasks = [task("a", "s", 0, 199, 2, 9), task("b", "t", 199, 199, 1, 8)]
    assert rivals(tasks, [link("s", [0, 0], [199, 199]), link("t", [0, 199])]) == {"a": "b"}


def test_a_winner_moves_to_a_freed_run_that_is_as_cheap_and_ends_sooner():
    tasks = [task("a", "s", 0, 0, 1, 9), task("b", "t", 0, 5, 1, 8)]
    links = [link("s", [0, 0]), link("t", [0, 0], [5, 5]), link("evens the tolls", [5, 5])]
    assert rivals(tasks, links) == {"a": "b", "b": None}


def test_a_change_reaches_a_task_that_lives_almost_a_minimum_contact_away():
    """`b` lives in slot 199 alone, and its contact must reach back to slot 100, which `a` holds."""
    tasks = [task("a", "s", 100, 100, 1, 9), task("b", "s", 199, 199, 0.5, 8)]
    links = [link("s", [100, 100], station="h"), link("s", [0, 199], efficiency=0.5)]
    assert rivals(tasks, links, [station(min_contact=100), station("h")]) == {"a": "b"}


@pytest.mark.parametrize("shape", SHAPES)
def test_bisection_gives_the_same_settlement(shape):
    for seed in range(100, 108):
        document = (random_market if seed < 106 else mixed_market)(seed, **SHAPES[shape])
        assert cleared(document, search="bisection") == cleared(document), seed


def test_a_replay_leaves_nothing_behind_for_the_next():
    book = compile_market(
        stargs.Market.model_validate(random_market(1, **SHAPES["shared contacts"]))
    )
    selection = select(book)
    replays, winners = Replays(book, selection), selection.winners
    alone = [Replays(book, selection).start()(one)[0] for one in winners.reshape(-1, 1)]
    find_rivals = replays.start()
    assert find_rivals(winners).tolist() == find_rivals(winners).tolist() == alone
