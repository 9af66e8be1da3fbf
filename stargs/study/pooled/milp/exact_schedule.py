"""An exact schedule for a set of options, in whole ticks.

A solver's own schedule is in floats, and may overfill a stretch by its tolerance.
"""

from collections import defaultdict, deque
from itertools import pairwise

from stargs.study.pooled.milp.stretches import StretchTable
from stargs.study.pooled.plan import Span

_Step = tuple[int, int]  # an option, and a stretch in which it takes more time


class ExactSchedule:
    """Options join one at a time. Those already in move aside where they can, but never leave."""

    def __init__(self, table: StretchTable) -> None:
        self._table = table
        self._free: list[int] = table.stretch_ticks.tolist()
        self._shares: dict[int, dict[int, int]] = defaultdict(dict)  # stretch -> option -> ticks
        self._stretches: dict[int, list[int]] = {}

    def add(self, option: int) -> list[int]:
        """Empty if it joined. Otherwise options, itself among them, that no schedule can hold."""
        self._stretches[option] = self._table.stretches_of(option)
        needed = int(self._table.options["work"][option])
        while needed:
            path, reached = self._find_free_time(option)
            if not path:
                for stretch in self._stretches.pop(option):
                    self._free[stretch] += self._shares[stretch].pop(option, 0)
                return reached
            needed -= self._shift(path, needed)
        return []

    def spans(self) -> dict[int, list[Span]]:
        """Each option's time, in order."""
        spans: dict[int, list[Span]] = defaultdict(list)
        for stretch in sorted(self._shares):
            now = int(self._table.stretch_start[stretch])
            for option, ticks in self._shares[stretch].items():
                spans[option].append((now, now + ticks))
                now += ticks
        return spans

    def _find_free_time(self, newcomer: int) -> tuple[list[_Step], list[int]]:
        """The shortest path in which each option takes time from the next, and all it reached."""
        paths: dict[int, list[_Step]] = {newcomer: []}
        waiting = deque([newcomer])
        while waiting:
            option = waiting.popleft()
            for stretch in self._stretches[option]:
                path = [*paths[option], (option, stretch)]
                if self._free[stretch]:
                    return path, []
                for holder in self._shares[stretch]:
                    if holder not in paths:
                        paths[holder] = path
                        waiting.append(holder)
        return [], list(paths)

    def _shift(self, path: list[_Step], most_ticks: int) -> int:
        yielded = [(holder, stretch) for (_, stretch), (holder, _) in pairwise(path)]
        last_stretch = path[-1][1]
        held = (self._shares[stretch][holder] for holder, stretch in yielded)
        ticks = min(most_ticks, self._free[last_stretch], *held)
        self._free[last_stretch] -= ticks
        for steps, change in ((path, ticks), (yielded, -ticks)):
            for option, stretch in steps:
                shares = self._shares[stretch]
                shares[option] = shares.get(option, 0) + change
                if not shares[option]:
                    del shares[option]
        return ticks
