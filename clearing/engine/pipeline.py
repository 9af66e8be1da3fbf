"""A clearing: compile, select, price, settle. Only where it is priced can differ."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from clearing.contracts.choices import Choices, Rules
from clearing.contracts.market import Market
from clearing.contracts.rules import Search
from clearing.contracts.settlement import Settlement
from clearing.engine.arrays import Indexes
from clearing.engine.ladders import Ladders, SelectedByMargin
from clearing.engine.loading import load_model
from clearing.engine.model import Batch, Selected
from clearing.engine.rivals import SelectedByTurn
from clearing.runtime import Progress, collector_paused, map_on_threads, silent

# Gives the findings of each chunk, from threads or from workers.
Price = Callable[[Selected, Search, Progress], Sequence[Indexes]]


def price_on_threads(
    selected: Selected, search: Search, progress: Progress = silent, *, threads: int = 1
) -> list[Indexes]:
    pricer, chunks = selected.pricer(search), selected.count_chunks(search, threads)
    findings, priced, winners = [], 0, len(selected.winners)
    for batch in map_on_threads(
        lambda chunk: joined(list(pricer.batches(chunk, chunks))), range(chunks), threads
    ):
        findings.append(batch.findings)
        priced += batch.winners
        progress("price", priced, winners)
    return findings


def joined(batches: Sequence[Batch]) -> Batch:
    findings = np.concatenate([batch.findings for batch in batches])
    return Batch(findings, sum(batch.winners for batch in batches), batches[-1].is_last)


def clear(
    market: Market, choices: Choices, price: Price = price_on_threads, progress: Progress = silent
) -> Settlement:
    choices = choices.checked_for(market)
    selected = select(market, choices.rules, progress)
    progress("price", 0, len(selected.winners))
    findings = price(selected, choices.search, progress)
    progress("settle", 0, 0)
    return settle(market, selected, findings, choices.rules)


def select(market: Market, rules: Rules, progress: Progress = silent) -> Selected:
    progress("load engine", 0, 0)
    model = load_model(rules.placement, progress)
    progress("compile", 0, 0)
    with collector_paused():
        book = model.compile(market, rules)
    progress("select", 0, 0)
    if rules.price == "customer":
        assert model.by_margin
        return SelectedByMargin.of(model.by_margin, market, book, rules.effort)
    assert model.by_turn
    return SelectedByTurn.of(model.by_turn, book)


def restore(rules: Rules, decode: Callable[[Sequence[type]], list[Any]]) -> Selected:
    """What `select` gave in another process. `decode` makes its parts, from their types."""
    model = load_model(rules.placement)
    kinds = model.book_type, model.selection_type
    if rules.price == "customer":
        assert model.by_margin
        return SelectedByMargin(model.by_margin, *decode((*kinds, Ladders)))
    assert model.by_turn
    return SelectedByTurn(model.by_turn, *decode(kinds))


@collector_paused()
def settle(
    market: Market, selected: Selected, findings: Sequence[Indexes], rules: Rules
) -> Settlement:
    return selected.settle(market, findings, rules)
