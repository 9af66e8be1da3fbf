"""Long lifetimes, long passes, and the limit on work."""

import pytest

import stargs
from tests.antennas.ground import Ground, runs_in
from tests.antennas.markets import cleared, link, market, random_market, station, task

MILLION = 10**6


def test_the_work_of_a_market_is_counted_exactly():
    for seed in range(20):
        document = random_market(seed)
        ground, expected = Ground(document), 0
        for row in document["tasks"]:
            lifetime = set(range(row["arrival"], row["deadline"] + 1))
            for name, _ in ground.antennas:
                asked = next(s for s in document["stations"] if s["id"] == name)
                shortest = ground.min_contact[name] if asked["min_contact_seconds"] else 0
                margin = min(4 * (ground.setup[name] + shortest), ground.slots)
                for window in runs_in(ground.rates[row["satellite"], name]):
                    if shared := lifetime.intersection(window):
                        expected += len(shared) + margin
        parsed = stargs.Market.model_validate(document)
        workload, last_slot = parsed.workload(), parsed.slots - 1
        assert workload.of_market() == expected, seed
        assert expected == sum(
            workload.of_lifetimes([row.satellite], [row.arrival], [min(row.deadline, last_slot)])[0]
            for row in parsed.tasks
            if row.arrival <= last_slot
        )


def test_a_small_file_that_asks_for_endless_work_is_refused():
    tasks = [task(f"t{number}", "s", 0, MILLION, 1, 1) for number in range(1001)]
    document = market(tasks, [link("s", [0, MILLION - 1])], [station(antennas=10)], MILLION)
    stargs.Market.model_validate({**document, "tasks": tasks[:1000]})
    with pytest.raises(ValueError, match="take in 10,010,000,000 slots of antennas"):
        stargs.Market.model_validate(document)


def test_a_task_is_split_over_the_two_ends_of_the_longest_horizon():
    links = [link("s", [0, 2], [MILLION - 3, MILLION - 1])]
    tasks = [task("a", "s", 0, MILLION, 5.5, 9), task("b", "s", 0, MILLION, 0.6, 8)]
    settlement = cleared(market(tasks, links, [station(setup=2, min_contact=3)], MILLION))
    assert [row["first_slot"] for row in settlement["contacts"]] == [0, MILLION - 3]
    assert [row["priced_by"] for row in settlement["winners"]] == ["b"]


@pytest.mark.parametrize(("size_gb", "is_last_pass_used"), [(1001, False), (1002, True)])
def test_the_cheap_search_gives_up_after_a_thousand_parts(size_gb, is_last_pass_used):
    """Another satellite makes the last passes dear, which only the cheap search heeds."""
    windows = [[2 * number, 2 * number] for number in range(1200)]
    links = [link("s", *windows), link("other", *windows[-100:])]
    settlement = cleared(market([task("a", "s", 0, 2400, size_gb, 1)], links, slots=2400))
    assert len(settlement["contacts"]) == size_gb
    assert (settlement["contacts"][-1]["first_slot"] == 2398) == is_last_pass_used
