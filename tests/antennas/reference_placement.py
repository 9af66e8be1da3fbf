"""The fit test and the placement as docs/antennas.md states them, with no care for speed."""

from collections import Counter
from math import isqrt
from typing import NamedTuple

from tests.antennas.ground import may_use, runs_in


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
    demand = Counter()
    for satellite in {satellite for satellite, _ in ground.rates}:
        passes = sorted(
            (window.start, station, {slot: rates[slot] for slot in window})
            for (owner, station), rates in ground.rates.items()
            for window in runs_in(rates)
            if owner == satellite and len(window) >= ground.min_contact[station]
        )
        best = max((max(rates.values()) for *_, rates in passes), default=0)
        grades = [{t: rate // (best // 64 + 1) for t, rate in p[2].items()} for p in passes]
        supply = [sum(g.values()) * antennas[p[1]] for g, p in zip(grades, passes, strict=True)]
        since = [0, 0, *map(min, grades)]
        until = [*(max(slots) + 1 for slots in grades), ground.slots, ground.slots][2:]
        for index, (_, station, _) in enumerate(passes):
            nearby = sum(supply[max(index - 1, 0) : index + 2])
            share = (until[index] - since[index]) * 2**20 // (nearby + 1)
            for slot, grade in grades[index].items():
                demand[station, slot] += share * grade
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
        self.antennas = [antenna for antenna in ground.antennas if may_use(task, antenna[0])]
        for antenna in self.antennas:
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

    def whole(self, run):
        return sum(map(self.ground.rates[self.satellite, run.antenna[0]].get, run.slots))

    def allowed_runs(self, opening, stride=1):
        cuts = [*opening.slots[::stride], opening.slots.stop]
        runs = (opening.part(first, end) for first in cuts for end in cuts if first < end)
        return list(filter(self.is_allowed, runs))

    def toll(self, run):
        station = run.antenna[0]
        setup = self.ground.setup[station]
        sellable = 2 * setup + self.ground.min_contact[station]
        charged = 4 * [*run.slots]
        for edge, way in ((run.slots[0], -1), (run.slots[-1], 1)):
            beside = [edge + way * distance for distance in range(1, sellable + 1)]
            taken = [bool(self.ground.holder(self.plan, run.antenna, slot)) for slot in beside]
            gap = beside[: taken.index(True)] if any(taken) else beside[:setup]
            own, others = set(gap[:setup]), set(gap[::-1][:setup] if any(taken) else ())
            charged += 3 * [*own - others] + 2 * [*own & others] + 4 * [*set(gap) - own - others]
        return sum(self.tolls.get((station, slot), 0) for slot in charged)

    def finishes(self, openings, missing):
        """(cost, rank, run) of the shortest run with each end that carries all that is missing."""
        for opening in openings:
            enough = [run for run in self.allowed_runs(opening) if self.carries(run) >= missing]
            for run in {run.slots.stop: run for run in enough}.values():
                in_run, in_opening = self.whole(run), self.whole(opening)
                for_spare = (in_run - missing) // ((in_run + missing) // 64 + 1)
                for_room = (in_opening - in_run) // (in_opening // 16 + 1)
                cost = self.toll(run) * (80 - for_spare) * (64 - for_room)
                yield cost, run.rank(), run

    def parts(self, openings, missing, scale):
        for opening in openings:
            for run in self.allowed_runs(opening, stride=-(-len(opening.slots) // 8)):
                if 0 < self.carries(run) < missing:
                    yield -(self.carries(run) * scale // self.toll(run)), run.rank(), run

    def cheap_runs(self, missing):
        openings, parts, spent, best, least = self.openings, [], 0, None, float("inf")
        scale = 10**18 // missing
        while spent < least:
            cost, _, finish = min(self.finishes(openings, missing), default=(least, None, None))
            if spent + cost < least:
                best, least, station = [finish, *parts], spent + cost, finish.antenna[0]
                if len(finish.slots) <= self.ground.min_contact[station]:
                    break
            *_, part = min(self.parts(openings, missing, scale), default=(None,))
            if part is None:
                break
            parts.append(part)
            spent, missing = spent + 5120 * self.toll(part), missing - self.carries(part)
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
        for index in reversed(range(len(runs))):
            while len((run := runs[index]).slots) > self.ground.min_contact[run.antenna[0]]:
                shorter = [Run(run.antenna, slots) for slots in (run.slots[:-1], run.slots[1:])]
                trimmed = [*runs[:index], max(shorter, key=self.carries), *runs[index + 1 :]]
                if sum(map(self.carries, trimmed)) < missing:
                    break
                self.ways["trimmed"] += 1
                runs = trimmed
        return runs

    def hold(self, length, used):
        """For a task of minutes: its new runs and the slots that it holds, or None."""
        empty = {
            antenna: {
                slot
                for slot in self.lifetime
                if self.plan.get((antenna, slot)) == self.satellite
                and (self.satellite, slot) not in used
            }
            for antenna in self.antennas
        }

        def held(slots):
            runs = runs_in(slots.intersection(self.lifetime))
            return next((run[:length] for run in runs if len(run) >= length), None)

        if old := list(filter(None, map(held, empty.values()))):
            self.ways["empty slots"] += 1
            return [], min(old, key=min)
        ways = []
        for opening in self.openings:
            holds = {
                run.slots.stop: (self.toll(run), run.rank(), run, slots)
                for run in self.allowed_runs(opening)
                if (slots := held(empty[run.antenna].union(run.slots)))
            }
            ways += holds.values()  # for each end, the last and so the shortest
        if not ways:
            return None
        *_, run, slots = min(ways)
        self.ways["new slots" if set(slots) <= set(run.slots) else "empty and new slots"] += 1
        return [run], slots
