"""The arithmetic that checks a settlement on antennas. docs/antennas.md has the rules."""

from collections.abc import Iterator

import numpy as np

from clearing.audit.ledger import UNKNOWN, Ledger, rows_of
from clearing.audit.plan import check_listing, plan_faults
from clearing.capacity.scores import WinningScores


def check_plan_of(ledger: Ledger) -> Iterator[str]:
    capacity, contacts = ledger.capacity, ledger.settlement.plain("contacts")
    yield from plan_faults(capacity, contacts, ledger.winners)
    yield from check_listing(contacts, ledger.winners)


def check_prices(ledger: Ledger) -> Iterator[str]:
    """Under the rules that price each winner by its rival."""
    yield from _check_winning_prices(ledger)
    yield from _check_losers(ledger)


def _check_winning_prices(ledger: Ledger) -> Iterator[str]:
    """Does each price follow from the score of the rival that is named?"""
    capacity, won = ledger.capacity, ledger.won
    scores, rivals = capacity.scores, rows_of(capacity, ledger.priced_by)
    # A rival is admitted once the winner is gone, so it cannot have lost for any other reason.
    contends = scores.has_time.copy()
    contends[ledger.lost[ledger.reasons != "outbid"]] = False
    is_later = (rivals != UNKNOWN) & contends[won] & contends[rivals]
    is_later &= scores.turns[rivals] > scores.turns[won]

    rows, rivals, reserves = won[is_later], rivals[is_later], capacity.reserves[won[is_later]]
    is_reserve_higher, due = np.zeros(len(won), bool), ledger.prices.copy()
    is_reserve_higher[is_later] = scores.own_keys[rivals] < scores.keys(rows, reserves)
    due[is_later] = np.maximum(scores.tying_bids(rows, rivals), reserves)
    rules = [
        ledger.without_rival(),
        (ledger.has_rival & ~is_later, "priced_by {rival} is not a later bidder"),
        (is_reserve_higher, "the reserve sets its price, so priced_by is null, not {rival}"),
        (ledger.prices != due, "price {price} is not the {due} that its rival's score sets"),
    ]
    return ledger.price_faults(rules, due=due)


def _check_losers(ledger: Ledger) -> Iterator[str]:
    """Is each loser given the right reason, and a price to beat that some winner's score sets?"""
    winning = WinningScores(ledger.capacity.scores, ledger.won)
    ties_none = ledger.has_price_to_beat & ~winning.any_sets(ledger.lost, ledger.prices_to_beat)
    return ledger.loser_faults(
        ledger.only_outbid_have_a_price(),
        (ties_none, "price_to_beat {price_to_beat} ties no earlier winner's score"),
    )
