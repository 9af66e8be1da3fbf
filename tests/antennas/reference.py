"""The auction on antennas as docs/antennas.md states it, in exact fractions and slowly."""

from collections import Counter
from fractions import Fraction
from math import ceil, floor

from tests.antennas.ground import Ground, bytes_of, contacts_of, exact, may_use, quantity_of
from tests.antennas.reference_placement import Turn, tolls_of

MILLION = 10**6


class Schedule:
    def __init__(self, auction, plan=(), spare=(), used=()):
        self.auction, self.plan, self.spare = auction, dict(plan), dict(spare)
        self.used = set(used)  # (satellite, slot)
        self.carried = {}  # [task id][slot] -> bytes

    def _turn(self, task):
        auction = self.auction
        return Turn(auction.ground, auction.tolls, self.plan, task, auction.ways)

    def _spare(self, turn):
        """[slot] -> the spare bytes that the task of this turn may have, in time order."""
        return {
            slot: self.spare[turn.satellite, slot]
            for slot in turn.lifetime
            for antenna in turn.antennas
            if self.plan.get((antenna, slot)) == turn.satellite
        }

    def room(self, task):
        """The most bytes that a task of this satellite, lifetime and stations could have."""
        turn = self._turn(task)
        return sum(self._spare(turn).values()) + turn.most_bytes()

    def _hold(self, task):
        return self._turn(task).hold(self.auction.ground.slots_asked(task), self.used)

    def fits(self, task):
        return bool(self._hold(task)) if "minutes" in task else bytes_of(task) <= self.room(task)

    def place(self, task):
        """Whether it won."""
        if not self.fits(task):
            return False
        turn, satellite = self._turn(task), task["satellite"]
        if "minutes" in task:
            runs, held = self._hold(task)
        else:
            runs = turn.runs_for(bytes_of(task) - sum(self._spare(turn).values()))
        for antenna, slots in runs:
            for slot in slots:
                self.plan[antenna, slot] = satellite
                self.spare[satellite, slot] = self.auction.ground.rates[satellite, antenna[0]][slot]
        if "minutes" in task:
            carried = {slot: self.spare[satellite, slot] for slot in held}
        else:
            left, carried = bytes_of(task), {}
            for slot, spare in self._spare(turn).items():
                if taken := min(left, spare):
                    carried[slot], left = taken, left - taken
        for slot, taken in carried.items():
            self.spare[satellite, slot] -= taken
            self.used.add((satellite, slot))
        self.carried[task["id"]] = carried
        return True


class Auction:
    def __init__(self, document):
        self.ground, self.ways = Ground(document), Counter()
        self.tolls, self.per_gb = tolls_of(self.ground), exact(document.get("reserve_price", 0))
        self.per_minute = exact(document.get("reserve_per_minute", 0))
        bidders = [task for task in document["tasks"] if exact(task["bid"]) >= self.reserve(task)]
        scored = [task for task in bidders if self.antenna_time(task)]
        self.order = sorted(scored, key=lambda task: (-self.score(task), task["id"]))
        self.schedule = Schedule(self)
        for task in self.order:
            self.schedule.place(task)

    def in_view(self, task):
        """(station, slot, rate) in its lifetime."""
        return [
            (station, slot, rate)
            for station in self.ground.setup
            for slot, rate in self.ground.rates[task["satellite"], station].items()
            if task["arrival"] <= slot <= task["deadline"] and may_use(task, station)
        ]

    def least(self, of_station, task):
        return min(of_station[station] for station, _, _ in self.in_view(task))

    def slots_alone(self, task):
        if "minutes" in task:
            return self.ground.slots_asked(task) if self.in_view(task) else None
        best, left = Counter(), bytes_of(task)
        for _, slot, rate in self.in_view(task):
            best[slot] = max(best[slot], rate)
        for whole, rate in enumerate(sorted(best.values(), reverse=True)):
            if left <= rate:
                return whole + Fraction(left, rate)
            left -= rate
        return None

    def antenna_time(self, task):
        slots = self.slots_alone(task)
        return slots and slots + self.least(self.ground.setup, task)

    def reserve(self, task):
        if "minutes" in task:
            return self.per_minute
        if not (slots := self.slots_alone(task)):
            return self.per_gb
        minutes = max(slots, self.least(self.ground.min_contact, task)) * self.ground.slot_minutes
        per_gb = self.per_minute * minutes / quantity_of(task)
        return max(self.per_gb, Fraction(ceil(per_gb * MILLION), MILLION))

    def score(self, task):
        return exact(task["bid"]) * quantity_of(task) / self.antenna_time(task)

    def rival(self, task):
        """The first task admitted, in the selection without this one, after which it cannot fit."""
        schedule = Schedule(self)
        for other in self.order:
            if other is not task and schedule.place(other) and not schedule.fits(task):
                return other
        return None

    def tying_bid(self, task, rival):
        return self.score(rival) * self.antenna_time(task) / quantity_of(task)

    def price(self, winner):
        """The unit price, and the id of the rival that set it."""
        rival, reserve = self.rival(winner), self.reserve(winner)
        if rival is None or self.tying_bid(winner, rival) < reserve:
            return reserve, None
        rounded = Fraction(floor(self.tying_bid(winner, rival) * MILLION), MILLION)
        return max(rounded, reserve), rival["id"]

    def loss(self, loser):
        """The reason, and the price to beat."""
        if exact(loser["bid"]) < self.reserve(loser):
            return "below_reserve", None
        if not Schedule(self).fits(loser):
            return "too_large" if self.in_view(loser) else "no_contact", None
        return "outbid", Fraction(ceil(self.tying_bid(loser, self.rival(loser)) * MILLION), MILLION)

    def contacts(self):
        return [
            {
                "station": station,
                "antenna": number,
                "satellite": satellite,
                "first_slot": slots[0],
                "last_slot": slots[-1],
            }
            for (station, number), slots, satellite in contacts_of(self.schedule.plan)
        ]
