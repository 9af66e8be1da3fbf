"""Selections by search on markets given as plain dicts."""

import numpy as np

import stargs
from clearing.engine.search import selection as search
from tests.antennas.ground import quantity_of
from tests.antennas.markets import mixed_market, random_market

SHAPES = [
    {"tasks": 24, "satellites": 6},
    {"tasks": 40, "satellites": 2},
    {"tasks": 40, "slots": 80, "window": 30, "lifetime": 50},
    # Long contacts that are shared by many small tasks, and so are cut into several.
    {"tasks": 150, "slots": 40, "satellites": 2, "stations": 2, "window": 40, "size": 1},
]


def seeded_market(seed):
    return (mixed_market if seed % 3 else random_market)(seed, **SHAPES[seed % len(SHAPES)])


class Searched:
    """A task's value is what it bids above 50, in ten-thousandths, times its `factor` if any."""

    def __init__(self, document, effort, factor=lambda task: 1):
        self.document, self.market = document, stargs.Market.model_validate(document)
        self.book = search.compile_market(self.market)
        self.tasks = [document["tasks"][row] for row in self.book.task_row]
        margins = (round((t["bid"] - 50) * 100) * int(quantity_of(t) * 100) for t in self.tasks)
        self.values = np.array([*margins], np.int64) * np.fromiter(
            map(factor, self.tasks), np.int64
        )
        self.selection = search.select(self.book, self.values, effort)
        self.value = int(self.values[self.selection.winners].sum())

    def plan(self):
        """Its contacts and winners, as a settlement has them."""
        contacts, transfers = search.plan_of(self.market, self.book, self.selection)
        rows = self.book.task_row[self.selection.winners].tolist()
        assert sorted(rows) == sorted(transfers)
        tasks = self.document["tasks"]
        return contacts, [{"task": tasks[row]["id"], "transfers": transfers[row]} for row in rows]
