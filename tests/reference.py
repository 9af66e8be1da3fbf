"""Algorithms 1 to 3 of the paper as printed: slot by slot, in fractions, with no shortcut.

It shares no code with the product, and reads a market as a plain dict. `booked` bandwidth and
the `least-contended` order are the product's own additions, spelled out in the same slow way.
"""

from fractions import Fraction

TICKS_PER_SLOT = 1_307_674_368_000


def exact(number):
    return Fraction(str(number))


def up_to_ticks(slots):
    return Fraction(-(-slots * TICKS_PER_SLOT // 1), TICKS_PER_SLOT)


class Auction:
    def __init__(self, market, placement="best-fit"):
        self.slots = range(market["slots"])
        self.reserve = exact(market.get("reserve_price", 0))
        self.bids = {task["id"]: exact(task["bid"]) for task in market["tasks"]}
        self.deadline = {task["id"]: task["deadline"] for task in market["tasks"]}
        self.bandwidth = {s["id"]: exact(s["bandwidth_mbps"]) for s in market["stations"]}
        self.for_sale = {s["id"]: self._for_sale(s) for s in market["stations"]}
        self.work = {}  # (task, station) -> slots of full bandwidth
        self.usable = {}  # (task, station) -> the slots in which it may be served
        links = {}
        for link in market["links"]:
            links.setdefault(link["satellite"], []).append(link)
        for task in market["tasks"]:
            for link in links.get(task["satellite"], []):
                self._add_option(task, link, market["slot_seconds"])
        self.cost = self._contention() if placement == "least-contended" else None

    def _for_sale(self, station):
        free = [Fraction(1) for _ in self.slots]
        for run in station.get("booked", []):
            share = up_to_ticks(exact(run["bandwidth_mbps"]) / self.bandwidth[station["id"]])
            for slot in range(run["first_slot"], run["last_slot"] + 1):
                free[slot] = max(free[slot] - share, Fraction(0))
        return free

    def _add_option(self, task, link, slot_seconds):
        usable = {
            slot
            for first, last in link["windows"]
            for slot in range(max(first, task["arrival"]), min(last, task["deadline"]) + 1)
        }
        if usable and link["station"] in task.get("stations", [link["station"]]):
            option = task["id"], link["station"]
            rate = self.bandwidth[link["station"]] * exact(link.get("efficiency", 1))
            self.work[option] = up_to_ticks(exact(task["size_gb"]) * 8000 / (rate * slot_seconds))
            self.usable[option] = usable

    def _contention(self):
        """Each option's work times the mean demand in its slots, rounded as the docs state."""
        slots = self.usable
        room = {o: sum(self.for_sale[o[1]][slot] for slot in slots[o]) for o in slots}
        options = [option for option in slots if self.work[option] <= room[option]]
        ticks = {option: float(self.work[option] * TICKS_PER_SLOT) for option in options}
        demand = {}
        for option in options:
            siblings = sum(other[0] == option[0] for other in options)
            share = int(ticks[option] / float(room[option] * TICKS_PER_SLOT) / siblings * 2**20)
            for slot in slots[option]:
                demand[option[1], slot] = demand.get((option[1], slot), 0) + share
        return {
            o: sum(demand[o[1], slot] for slot in slots[o]) / len(slots[o]) * ticks[o]
            for o in options
        }

    def edf_check(self, tasks, station):
        """Algorithm 1: (share of each slot by task, slack), or None if the set does not fit."""
        remaining = {task: self.work[task, station] for task in tasks}
        shares = {task: {} for task in tasks}
        slack = Fraction(0)
        for slot in self.slots:
            capacity = self.for_sale[station][slot]
            while capacity > 0:
                active = [t for t in tasks if slot in self.usable[t, station] and remaining[t] > 0]
                if not active:
                    slack += capacity
                    break
                task = min(active, key=lambda t: (self.deadline[t], t))
                shares[task][slot] = min(capacity, remaining[task])
                remaining[task] -= shares[task][slot]
                capacity -= shares[task][slot]
        return None if any(remaining.values()) else (shares, slack)

    def best_station(self, assigned, task):
        """One turn of Algorithm 2's loop."""
        feasible = []
        for station in assigned:
            if (task, station) in self.usable and (
                result := self.edf_check([*assigned[station], task], station)
            ):
                rank = result[1] if self.cost is None else self.cost[task, station]
                feasible.append((rank, station))
        return min(feasible)[1] if feasible else None

    def feasible_assign(self, tasks, bids):
        """Algorithm 2: the tasks of each station, or None if some task fits nowhere."""
        assigned = {station: [] for station in self.bandwidth}
        for task in sorted(tasks, key=lambda t: (-bids[t], t)):
            station = self.best_station(assigned, task)
            if station is None:
                return None
            assigned[station].append(task)
        return assigned

    def bid_order(self, bids):
        return sorted((t for t in bids if bids[t] >= self.reserve), key=lambda t: (-bids[t], t))

    def select(self, bids):
        """Algorithm 3's winner-selection phase: the station of each winner."""
        winners = []
        for task in self.bid_order(bids):
            if self.feasible_assign([*winners, task], bids) is not None:
                winners.append(task)
        assigned = self.feasible_assign(winners, bids)
        return {task: station for station in assigned for task in assigned[station]}

    def select_in_one_pass(self, bids):
        """The same winners without reassigning the prefix, for markets of hundreds of tasks."""
        assigned = {station: [] for station in self.bandwidth}
        for task in self.bid_order(bids):
            if (station := self.best_station(assigned, task)) is not None:
                assigned[station].append(task)
        return {task: station for station in assigned for task in assigned[station]}

    def candidate_bids(self, task):
        within = (bid for bid in self.bids.values() if self.reserve <= bid <= self.bids[task])
        return sorted({self.reserve, *within})

    def published_price(self, task, select=None):
        """Algorithm 3's critical-payment phase."""
        select = select or self.select
        candidates = self.candidate_bids(task)
        low, high = 0, len(candidates) - 1
        while low < high:
            middle = (low + high) // 2
            if task in select({**self.bids, task: candidates[middle]}):
                high = middle
            else:
                low = middle + 1
        return candidates[low]

    def critical_price(self, task, select=None):
        """The infimum of the winning bids: probe between the candidates, where no tie decides."""
        select = select or self.select
        candidates = self.candidate_bids(task)
        price = candidates.pop()
        while candidates and task in select({**self.bids, task: (candidates[-1] + price) / 2}):
            price = candidates.pop()
        return price
