import re
from functools import partial

import pytest

from clearing.audit import check_sound
from clearing.errors import InputError
from clearing.results.brief import in_brief
from clearing.results.explanation import explain_tasks
from clearing.results.view import view_of
from stargs.results import explain
from tests.markets import market, random_market, task
from tests.results.cases import HOSTILE_IDS, cleared, every_outcome, hostile, pooled_with_customers


def test_a_winner_is_told_where_when_and_why_that_price():
    assert explain(*cleared(every_outcome()), "alpha").split("\n\n") == [
        'Task "alpha" won, and pays 90: 1.5 GB at 60 per GB.',
        'It bid 100 per GB to send 1.5 GB from satellite "kite" in slots 0 to 1 '
        "(2026-04-28 23:58:00 to 2026-04-29 00:00:40 UTC).",
        'It is served by station "north". No other station could carry it.\n'
        "  slot 0 (2026-04-28 23:58:00 to 23:59:20 UTC) at 100 Mbps\n"
        "  slot 1 (2026-04-28 23:59:20 to 2026-04-29 00:00:40 UTC) at 50 Mbps",
        'Task "bravo" set its price by bidding 60. Behind that task in the bid order, this one '
        "would have found no room. So any bid above 60 would have won and paid the same, and any "
        "bid below it would have lost.",
    ]


@pytest.mark.parametrize(
    ("name", "phrases"),
    [
        ("delta", ["won, and pays 100", "The reserve set its price", "any bid of 50 or more"]),
        ("bravo", ["was outbid", 'went to task "alpha"', "any bid above 100 per GB would have"]),
        ("echo", ["below the reserve", "Bids under 50 per GB"]),
        ("foxtrot", ["sees no station", "nearest window is slots 0 to 3", 'station "north"']),
        ("golf", ["too large", '"north", could carry only 1.5 GB', "already booked"]),
    ],
)
def test_each_outcome_gives_its_cause(name, phrases):
    text = explain(*cleared(every_outcome()), name)
    assert [phrase for phrase in phrases if phrase not in text] == []


@pytest.mark.parametrize(
    ("placement", "phrase"), [("best-fit", "least unsold"), ("least-contended", "least contended")]
)
def test_a_choice_of_stations_names_the_placement(placement, phrase):
    values = market(
        [task("a", 1)],
        stations=[{"id": name, "bandwidth_mbps": 100} for name in "gh"],
        links=[{"satellite": "s", "station": name, "windows": [[0, 0]]} for name in "gh"],
    )
    assert phrase in explain(*cleared(values, placement=placement), "a")


def test_a_tie_is_explained_to_both_sides():
    case = cleared(market([task("a", 60), task("b", 60)]))
    assert all("in order of task id" in explain(*case, name) for name in "ab")


def test_a_published_price_is_not_called_the_rivals_bid():
    text = explain(*cleared(market([task("a", 60), task("b", 100)]), price_rule="published"), "b")
    assert "bid 60 and would win a tie" in text
    assert "next bid up, 100" in text


def test_a_bid_below_the_reserve_is_told_if_a_higher_one_would_lose_too():
    case = cleared(market([task("a", 1), task("b", 1, satellite="typo")], reserve_price=2))
    assert "No bid would have won" not in explain(*case, "a")
    assert "No bid would have won. Its satellite never passes" in explain(*case, "b")


def test_a_task_outside_the_round_is_not_told_of_slots_that_it_never_asked_for():
    text = explain(*cleared(market([task("a", 1, arrival=700, deadline=700)])), "a")
    assert "it has no slot in this round" in text
    assert "none lies wholly between its arrival and deadline" in text
    assert "700" not in text


def test_a_deadline_past_the_calendar_is_given_in_slots():
    case = cleared(market([task("a", 1, deadline=2**63 - 1)], start="2026-04-28T00:00:00Z"))
    assert f"in slots 0 to {2**63 - 1}." in explain(*case, "a")


@pytest.mark.parametrize("price_rule", ["critical", "published"])
@pytest.mark.parametrize("placement", ["best-fit", "least-contended"])
def test_a_bidder_learns_no_other_name(price_rule, placement):
    others_named = 0
    for seed in range(15):
        case = cleared(random_market(seed, tasks=14), price_rule=price_rule, placement=placement)
        told = partial(explain_tasks, check_sound(*case), case[1])  # audited once, not for each
        for row in case[0].tasks:
            own = {row.id, row.satellite}
            assert names_in(told([row.id], True, None)) == own
            others_named += names_in(told([row.id], False, None)) != own
        assert explain(*case, row.id, for_bidder=True) == told([row.id], True, None)
    assert others_named > 20


def names_in(text):
    return set(re.findall(r"\b[ts]\d+\b", text))


def test_the_task_blamed_for_a_loss_is_the_one_that_took_the_last_room():
    checked = 0
    for seed in range(25):
        values = random_market(seed, tasks=14)
        parsed, settlement = cleared(values)
        order = [row.id for row in sorted(parsed.tasks, key=lambda row: (-row.bid, row.id))]
        for loser in settlement.losers:
            blamed = re.search(
                r'went to task "(\w+)", which', explain(parsed, settlement, loser.task)
            )
            if blamed:
                ahead = order[: order.index(blamed[1])]
                assert wins_among(values, loser.task, ahead)
                assert not wins_among(values, loser.task, [*ahead, blamed[1]])
                checked += 1
    assert checked > 20


def wins_among(values, name, others):
    rows = [row for row in values["tasks"] if row["id"] in {name, *others}]
    return name in {winner.task for winner in cleared({**values, "tasks": rows})[1].winners}


def test_no_id_puts_a_control_character_in_the_text():
    case = cleared(hostile())
    assert all(explain(*case, name).replace("\n", "").isprintable() for name in HOSTILE_IDS)


def test_an_owner_learns_at_most_one_other_bid_under_the_published_rule():
    tasks = [task("a", 61.25), task("b", 100), task("c", 77.5, satellite="unlinked")]
    case = cleared(market(tasks), price_rule="published")
    assert "61.25" in explain(*case, "b")
    assert "61.25" not in explain(*case, "b", for_bidder=True)


def test_a_brief_explanation_does_not_call_a_published_price_anothers_bid():
    tasks = [task("a", 60), task("b", 100)]
    views = [
        view_of(*cleared(market(tasks), price_rule=rule)) for rule in ("critical", "published")
    ]
    critical, published = (in_brief(view.outcomes[1], view) for view in views)
    assert "Another bid set its price of 60 per GB" in critical
    assert "The published price rule charges 100 per GB" in published


def test_a_rival_of_the_same_customer_is_named_even_to_the_bidder():
    case = cleared(market([task("a", 60, customer="Acme"), task("b", 9, customer="Acme")]))
    assert 'The same customer\'s own task "b" set its' in explain(*case, "a", for_bidder=True)


def test_several_tasks_are_explained_in_the_order_given():
    case = cleared(every_outcome())
    parts = explain(*case, ["echo", "alpha"]).split("\n\n---\n\n")
    assert parts == [explain(*case, "echo"), explain(*case, "alpha")]


def test_a_customer_is_told_of_all_its_tasks_and_of_no_other():
    case = cleared(pooled_with_customers())
    own = explain(*case, ["alpha", "delta"], for_bidder=True)
    assert explain(*case, customer="Acme") == own
    with pytest.raises(InputError, match=r'customer "Acme" has no task "bravo"$'):
        explain(*case, "bravo", customer="Acme")


def test_a_near_miss_gets_a_hint():
    with pytest.raises(InputError, match='Did you mean "alpha"'):
        explain(*cleared(every_outcome()), "Alpah")


def test_an_unknown_task_is_refused():
    with pytest.raises(InputError, match='no task "zulu"'):
        explain(*cleared(every_outcome()), "zulu")
