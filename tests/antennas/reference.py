"""The auction on antennas as docs/antennas.md states it, in exact fractions and slowly."""

from collections import Counter
from fractions import Fraction
from math import ceil, floor

from tests.antennas.ground import Ground, bytes_of, contacts_of, exact
from tests.antennas.reference_placement import Turn, tolls_of

MILLION = 10**6


class Schedule:
    def __init__(self, auction, plan=(), spare=()):
        self.auction, self.plan, self.spare = auction, dict(plan), dict(spare)
        self.carried = {}  # [task id][slot] -> bytes

    def _turn(self, task):
        auction = self.auction
        turn = Turn(auction.ground, auction.tolls, self.plan, task, auction.ways)
        spare = sum(self.spare.get((task["satellite"], slot), 0) for slot in turn.lifetime)
        return turn, bytes_of(task) - spare

    def room(self, task):
        """The most bytes that a task of this satellite and lifetime could have."""
        turn, missing = self._turn(task)
        return bytes_of(task) - missing + turn.most_bytes()

    def fits(self, task):
        return bytes_of(task) <= self.room(task)

    def place(self, task):
        """Whether it won."""
        (turn, missing), satellite = self._turn(task), task["satellite"]
        if turn.most_bytes() < missing:
            return False
        for antenna, slots in turn.runs_for(missing):
            for slot in slots:
                self.plan[antenna, slot] = satellite
                self.spare[satellite, slot] = self.auction.ground.rates[satellite, antenna[0]][slot]
        left, self.carried[task["id"]] = bytes_of(task), {}
        for slot in turn.lifetime:
            if taken := min(left, self.spare.get((satellite, slot), 0)):
                self.spare[satellite, slot] -= taken
                self.carried[task["id"]][slot] = taken
                left -= taken
        return True


class Auction:
    def __init__(self, document):
        self.ground, self.ways = Ground(document), Counter()
        self.tolls, self.reserve = tolls_of(self.ground), exact(document.get("reserve_price", 0))
        bidders = [task for task in document["tasks"] if exact(task["bid"]) >= self.reserve]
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
            if task["arrival"] <= slot <= task["deadline"]
        ]

    def antenna_time(self, task):
        best, left = Counter(), bytes_of(task)
        for _, slot, rate in self.in_view(task):
            best[slot] = max(best[slot], rate)
        for whole, rate in enumerate(sorted(best.values(), reverse=True)):
            if left <= rate:
                setup = min(self.ground.setup[station] for station, _, _ in self.in_view(task))
                return setup + whole + Fraction(left, rate)
            left -= rate
        return None

    def score(self, task):
        return exact(task["bid"]) * exact(task["size_gb"]) / self.antenna_time(task)

    def rival(self, task):
        """The first task admitted, in the selection without this one, after which it cannot fit."""
        schedule = Schedule(self)
        for other in self.order:
            if other is not task and schedule.place(other) and not schedule.fits(task):
                return other
        return None

    def tying_bid(self, task, rival):
        return self.score(rival) * self.antenna_time(task) / exact(task["size_gb"])

    def price(self, winner):
        """The unit price, and the id of the rival that set it."""
        rival = self.rival(winner)
        if rival is None or self.tying_bid(winner, rival) < self.reserve:
            return self.reserve, None
        rounded = Fraction(floor(self.tying_bid(winner, rival) * MILLION), MILLION)
        return max(rounded, self.reserve), rival["id"]

    def loss(self, loser):
        """The reason, and the price to beat."""
        if exact(loser["bid"]) < self.reserve:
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
