"""Seeded sequences of all five events."""

import random
from collections import Counter
from datetime import timedelta

import pytest

import stargs
from clearing.audit import audit
from clearing.contracts.plan import FreshPasses, slot_from
from clearing.documents.reading import parse_plan
from clearing.documents.writing import to_json
from clearing.live import amend, apply
from clearing.live.state import LivePlan
from tests.live.sequences import (
    START,
    places,
    seeded_event,
    seeded_market,
    seeded_policy,
    settled,
)


def snapshot(plan):
    planned = {name: dict(rows) for name, rows in plan.planned.items() if rows}
    rows = dict(plan.contacts), dict(plan.tasks), planned
    return *rows, plan.claims.tobytes(), plan.revision, plan.known_at, plan.board


def run(seed, tally, **choices):
    draw, values = random.Random(seed), seeded_market(seed)
    market, settlement = settled(values, **choices)
    policy = seeded_policy(draw)
    plan, follower = (LivePlan(market, settlement, policy) for _ in range(2))
    at, amendments = START - timedelta(seconds=600), []
    for _ in range(14):
        at += timedelta(seconds=draw.randrange(400))
        event = seeded_event(draw, values, plan, at)
        before, sent = snapshot(plan), places(plan)
        try:
            with plan.trial():
                tried = apply(plan, event)
        except stargs.InputError:
            tally["refused"] += 1
            continue
        finally:
            assert snapshot(plan) == before
        amendments.append(amendment := apply(plan, event))
        assert amendment == tried
        check_moves(plan, amendment, sent)
        follower.adopt(amendment)
        tally.update([event.kind, *(task.state for task in amendment.tasks)])
        tally.update(
            "rescued " + ("minutes" if plan.request(t).minutes else "data")
            for t in amendment.rescued
        )
    assert snapshot(follower)[:-1] == snapshot(plan)[:-1]

    # The events as they were stored, with only the holds that mattered, give the same bytes.
    written = to_json(amend(market, settlement, policy, [each.event for each in amendments]))
    read = parse_plan(written)
    assert [(each.contacts, each.tasks) for each in read.events] == [
        (each.contacts, each.tasks) for each in amendments
    ]
    assert to_json(amend(market, settlement, policy, [e.event for e in read.events])) == written
    faults = audit(market, read)
    assert not faults, faults


def check_moves(plan, amendment, before):
    event, changed = amendment.event, {task.task for task in amendment.tasks}
    soonest = slot_from(plan.supply, event.at, plan.policy.notice_seconds)
    for task, sent in places(plan).items():
        had, is_minutes = before.get(task, Counter()), plan.request(task).minutes is not None
        if task not in changed:
            assert sent == had
        new = sent.keys() - had if is_minutes else sent - had
        assert all(slot >= soonest for slot, *_ in new)
        if isinstance(event, FreshPasses) and task not in amendment.rescued:
            assert sent.keys() <= had.keys()


def test_seeded_sequences():
    tally = Counter()
    for seed in range(8):
        run(seed, tally)
    kinds = "outage", "passes", "failed", "cancel", "booking", "refused"
    assert min(tally[kind] for kind in (*kinds, "dropped", "rescued data", "rescued minutes")) > 0


@pytest.mark.long
@pytest.mark.parametrize(("price_rule", "effort"), [("critical", None), ("customer", 1)])
def test_many_more_sequences(price_rule, effort):
    for seed in range(8, 208):
        run(seed, Counter(), price_rule=price_rule, effort=effort)
