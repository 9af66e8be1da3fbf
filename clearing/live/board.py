"""Placing one more task in a plan that is given, with the fit test and placement of a selection."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from math import ceil
from typing import NamedTuple

import numpy as np

from clearing.contracts.consistency import BYTES_PER_GB
from clearing.contracts.market import AntennaMarket
from clearing.contracts.money import times
from clearing.contracts.plan import with_rows
from clearing.contracts.rows import Task
from clearing.engine.antennas.book import TASK, Book
from clearing.engine.antennas.compiler import compile_market, slots_held
from clearing.engine.antennas.placement import TURN
from clearing.engine.antennas.schedule import (
    BOOKED,
    BUSY,
    GROUND,
    GROUND_LAYERS,
    IDLE,
    LAYER,
    Schedule,
)
from clearing.engine.antennas.scores import antenna_times, own_reserves
from clearing.engine.antennas.scratch import new_scratch
from clearing.engine.antennas.selection import place_each
from clearing.engine.antennas.supply import satellites_by_id, stations_by_id
from clearing.engine.arrays import NONE, Indexes


class Pass(NamedTuple):
    number: int  # in the book
    station: str
    slots: range
    base: int


class Used(NamedTuple):
    """One slot in which an antenna tracks the satellite, and the bytes in it; None if idle."""

    slot: int
    station: str
    antenna: int
    bytes: int | None


class Board:
    """A market's passes, as the engine reads them. The market should have no tasks."""

    def __init__(self, market: AntennaMarket) -> None:
        self._book = book = compile_market(market)
        self._market = market
        self._scratch = new_scratch(book)
        self._satellites = {name: number for number, name in enumerate(satellites_by_id(market))}
        self._stations = [station.id for station in stations_by_id(market)]
        self._antennas: list[tuple[str, int]] = [
            (station.id, antenna + 1)
            for station in stations_by_id(market)
            for antenna in range(station.antennas)
        ]
        self.row_of = {antenna: row for row, antenna in enumerate(self._antennas)}
        self._booked = defaultdict(list)
        for satellite, first, end in book.booked_satellites.tolist():
            self._booked[satellite].append(range(first, end))
        self._passes: dict[str, list[Pass]] = {}

    def new_claims(self) -> Indexes:
        """[row of an antenna, slot] -> 0 if it is free, and 1 less for each thing that takes it."""
        claims = np.zeros((self._book.antennas, self._book.slots), np.int32)
        for antenna, first, end in self._book.booked_antennas.tolist():
            claims[antenna, first:end] = BOOKED
        return claims

    def passes(self, satellite: str) -> list[Pass]:
        if satellite not in self._passes:
            number, passes = self._satellites.get(satellite, NONE), self._book.passes
            since, until = np.searchsorted(passes["satellite"], (number, number + 1)).tolist()
            rows = passes[since:until][["station", "first", "end", "base"]].tolist()
            self._passes[satellite] = [
                Pass(index, self._stations[station], range(first, end), base)
                for index, (station, first, end, base) in enumerate(rows, since)
            ]
        return self._passes[satellite]

    def pass_at(self, satellite: str, station: str, slot: int) -> Pass | None:
        at_station = (each for each in self.passes(satellite) if each.station == station)
        return next((each for each in at_station if slot in each.slots), None)

    def rate(self, window: Pass, slot: int) -> int:
        carried = self._book.carried
        return int(carried[window.base + slot + 1] - carried[window.base + slot])

    def passes_of(self, task: Task, soonest: int = 0) -> list[Pass]:
        """Those at its stations that overlap its lifetime, from some slot on."""
        first = max(task.arrival, soonest)
        return [
            window
            for window in self.passes(task.satellite)
            if max(window.slots.start, first) <= min(window.slots.stop - 1, task.deadline)
            and task.may_use(window.station)
        ]

    def reserve_of(self, task: Task) -> Decimal:
        book = self._book_of(task, self.passes_of(task))
        alone = antenna_times(book.tasks, book.task_passes, book.passes, book.carried, book.slots)
        market = with_rows(self._market, tasks=[task])
        return own_reserves(market, np.zeros(1, np.int32), alone).at(0)

    def place(
        self,
        task: Task,
        lacking: int | None,
        passes: Sequence[Pass],
        claims: Indexes,
        tracked: Iterable[Used],
        busy: Iterable[range],
    ) -> list[Used] | None:
        """The slots that the task would claim or send in, or None if it does not fit.

        `lacking` is the bytes to be placed, if they are not all of the task's. `passes` are some
        of `passes_of`. `tracked` has its satellite's contacts, with what they carry already, and
        `busy` the slots in which that may have no other.
        """
        if not passes:
            return None
        book, turns = self._book_of(task, passes), np.zeros(1, TURN)
        if lacking:
            book.tasks["bytes"] = lacking
        schedule, first = self._schedule(task, passes, claims, tracked, busy)
        # It marks the claims that it makes with its turn, 0, and so leaves them as they were.
        layers = schedule.layers[first : place_each(book, schedule, self._scratch, turns, 0, first)]
        rows = layers[["slot", "antenna", "bytes", "is_used"]].tolist()
        return [
            Used._make((slot, *self._antennas[antenna], count if is_used else None))
            for slot, antenna, count, is_used in rows
        ] or None

    def _book_of(self, task: Task, passes: Sequence[Pass]) -> Book:
        """One with this task alone, as a task of satellite 0."""
        row = np.zeros(1, TASK)
        row["bytes"] = ceil(times(task.size_gb or Decimal(0), Decimal(BYTES_PER_GB)))
        row["slots"] = slots_held(self._market, task.minutes)
        row["arrival"], row["end"] = task.arrival, min(task.deadline + 1, self._book.slots)
        row["end_pass"] = len(passes)
        numbers = np.array([window.number for window in passes], np.int32)
        return self._book._replace(tasks=row, task_passes=numbers)

    def _schedule(
        self,
        task: Task,
        passes: Sequence[Pass],
        claims: Indexes,
        tracked: Iterable[Used],
        busy: Iterable[range],
    ) -> tuple[Schedule, int]:
        """With a layer for each tracked slot, and where the room for new layers begins."""
        top = np.zeros((1, self._book.slots), np.int32)
        for slots in (*busy, *self._booked[self._satellites[task.satellite]]):
            top[0, slots.start : slots.stop] = BUSY
        window = passes[0]
        rows: list[tuple[int, ...]] = [GROUND] * GROUND_LAYERS
        for slot, station, antenna, count in tracked:
            if station != window.station or slot not in window.slots:
                own = (each for each in passes if each.station == station and slot in each.slots)
                window = next(own, window)
            # A contact that the task may not use passes for full. It needs no setup beside it.
            is_usable = station == window.station and slot in window.slots
            spare = self.rate(window, slot) - (count or 0) if is_usable else 0
            top[0, slot] = len(rows)
            place = slot, self.row_of[station, antenna], window.number
            rows.append((0, spare, BOOKED, IDLE, 0, *place, count is not None or not is_usable))
        layers = np.empty(len(rows) + self._book.slots, LAYER)
        layers[: len(rows)] = rows
        return Schedule(claims, top, layers), len(rows)
