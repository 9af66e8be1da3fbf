"""The fit test and the placement as docs/antennas.md states them, with no care for speed."""

from collections import Counter
from math import isqrt
from typing import NamedTuple

from tests.antennas.ground import runs_in


class Run(NamedTuple):
    antenna: tuple
    slots: range

    def rank(self):
        return self.slots.stop, self.antenna, len(self.slots)

    def part(self, first, end):
        return Run(self.antenna, range(first, end))


def tolls_of(ground):
    """[station, slot] -> its toll."""
    antennas = Counter(station for station, _ in ground.antennas)
    usable = [
        (satellite, station, slot)
        for (satellite, station), rates in ground.rates.items()
        for window in runs_in(rates)
        if len(window) >= ground.min_contact[station]
        for slot in window
    ]
    seen, demand = Counter(), Counter()
    for satellite, station, _ in usable:
        seen[satellite] += antennas[station]
    for satellite, station, slot in usable:
        demand[station, slot] += 2**28 // seen[satellite]
    slots = range(ground.slots)
    return {(name, slot): isqrt(demand[name, slot]) + 1 for name in antennas for slot in slots}


class Turn:
    """One task before one plan. `ways` counts which of the placement's steps had the last word."""

    def __init__(self, ground, tolls, plan, task, ways):
        self.ground, self.tolls, self.plan, self.ways = ground, tolls, plan, ways
        self.satellite = task["satellite"]
        self.lifetime = range(task["arrival"], task["deadline"] + 1)
        in_contact = {slot for (_, slot), held in plan.items() if held == self.satellite}
        self.openings = []
        for antenna in ground.antennas:
            margin = ground.min_contact[antenna[0]] - 1
            free = [
                slot
                for slot in ground.rates[self.satellite, antenna[0]]
                if self.lifetime.start - margin <= slot < self.lifetime.stop + margin
                and slot not in in_contact
                and ground.may_track(plan, antenna, slot, self.satellite)
            ]
            self.openings += [Run(antenna, slots) for slots in runs_in(free)]

    def is_allowed(self, run):
        beside = ((run.antenna, run.slots.start - 1), (run.antenna, run.slots.stop))
        joins = self.satellite in map(self.plan.get, beside)
        return joins or len(run.slots) >= self.ground.min_contact[run.antenna[0]]

    def carries(self, run):
        rates = self.ground.rates[self.satellite, run.antenna[0]]
        return sum(rates[slot] for slot in run.slots if slot in self.lifetime)

    def allowed_runs(self, opening, stride=1):
        cuts = [*opening.slots[::stride], opening.slots.stop]
        runs = (opening.part(first, end) for first in cuts for end in cuts if first < end)
        return list(filter(self.is_allowed, runs))

    def toll(self, run):
        station = run.antenna[0]
        setup = self.ground.setup[station]
        sellable = 2 * setup + self.ground.min_contact[station]
        charged = [*run.slots, *run.slots]
        for edge, way in ((run.slots[0], -1), (run.slots[-1], 1)):
            beside = [edge + way * distance for distance in range(1, sellable + 1)]
            taken = [bool(self.ground.holder(self.plan, run.antenna, slot)) for slot in beside]
            charged += beside[: taken.index(True) if any(taken) else setup]
        return sum(self.tolls.get((station, slot), 0) for slot in charged)

    def finishes(self, openings, missing):
        """(cost, rank, run) of the shortest run with each end that carries all that is missing."""
        for opening in openings:
            enough = [run for run in self.allowed_runs(opening) if self.carries(run) >= missing]
            for run in {run.slots.stop: run for run in enough}.values():
                whole = sum(map(self.ground.rates[self.satellite, run.antenna[0]].get, run.slots))
                cost = self.toll(run) * (128 - (whole - missing) // (whole // 64 + 1))
                yield cost, run.rank(), run

    def parts(self, openings, missing):
        for opening in openings:
            for run in self.allowed_runs(opening, stride=-(-len(opening.slots) // 8)):
                if 0 < self.carries(run) < missing:
                    yield -(self.carries(run) // self.toll(run)), run.rank(), run

    def cheap_runs(self, missing):
        openings, parts, spent, best, least = self.openings, [], 0, None, float("inf")
        while spent < least:
            cost, _, finish = min(self.finishes(openings, missing), default=(least, None, None))
            if spent + cost < least:
                best, least, station = [finish, *parts], spent + cost, finish.antenna[0]
                if (
                    len(finish.slots)
                    <= self.ground.min_contact[station] + self.ground.setup[station]
                ):
                    break
            *_, part = min(self.parts(openings, missing), default=(None,))
            if part is None:
                break
            parts.append(part)
            spent, missing = spent + 128 * self.toll(part), missing - self.carries(part)
            openings = [
                Run(opening.antenna, slots)
                for opening in openings
                for slots in runs_in(set(opening.slots) - set(part.slots))
            ]
        return best

    def fullest_runs(self):
        """Runs that carry the most, latest first."""
        runs = sorted((run for o in self.openings for run in self.allowed_runs(o)), key=Run.rank)
        best = [(0, [])]  # [slot] -> the most bytes before it, and the runs that carry them
        for end in range(1, self.ground.slots + 1):
            ways = [best[-1]]
            for run in (run for run in runs if run.slots.stop == end):
                before, earlier = best[run.slots.start]
                ways.append((before + self.carries(run), [run, *earlier]))
            best.append(max(ways, key=lambda way: way[0]))
        return best[-1][1]

    def most_bytes(self):
        return sum(map(self.carries, self.fullest_runs()))

    def runs_for(self, missing):
        """Of a task that fits."""
        if missing <= 0:
            self.ways["spare"] += 1
            return []
        runs = self.cheap_runs(missing)
        self.ways["fullest" if runs is None else "one" if len(runs) == 1 else "parts"] += 1
        runs = runs or self.fullest_runs()
        for run in runs[::-1]:
            if sum(map(self.carries, runs)) - self.carries(run) >= missing:
                self.ways["dropped"] += 1
                runs.remove(run)
        return runs
