"""A clearing: compile, select, price, settle. Only where it is priced can differ."""

from collections.abc import Callable

from clearing.contracts.choices import Choices, Rules
from clearing.contracts.market import Market
from clearing.contracts.rules import Search
from clearing.contracts.settlement import Settlement
from clearing.engine.arrays import Indexes
from clearing.engine.loading import load_model
from clearing.engine.pricing import price_on_threads
from clearing.engine.selected import Selected
from clearing.runtime import Progress, collector_paused, silent

# Gives each winner's rival, from threads or from workers.
Price = Callable[[Selected, Search, Progress], Indexes]


def clear(
    market: Market, choices: Choices, price: Price = price_on_threads, progress: Progress = silent
) -> Settlement:
    choices = choices.for_format(market.format)
    selected = select(market, choices.rules, progress)
    progress("price", 0, len(selected.winners))
    rivals = price(selected, choices.search, progress)
    progress("settle", 0, 0)
    return settle(market, selected, rivals, choices.rules)


def select(market: Market, rules: Rules, progress: Progress = silent) -> Selected:
    progress("load engine", 0, 0)
    model = load_model(rules.placement)
    progress("compile", 0, 0)
    with collector_paused():
        book = model.compile(market, rules)
    progress("select", 0, 0)
    return Selected(model, book, model.select(book))


@collector_paused()
def settle(market: Market, selected: Selected, rivals: Indexes, rules: Rules) -> Settlement:
    return selected.model.settle(market, selected.book, selected.selection, rivals, rules)
