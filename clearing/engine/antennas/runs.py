"""What runs cost, and the best ones that a task's openings offer. Released, so frozen.

Ties go to the run that ends first, then to the first antenna, then to the shortest run.
"""

from clearing.engine.antennas.book import ENDLESS, Book, Row
from clearing.engine.antennas.openings import bytes_in, latest_start, sellable_gap
from clearing.engine.arrays import NONE, Records
from clearing.engine.kernel import step

FULL_COST = 128  # a run costs its toll times this, less one for each 64th that it leaves spare
_PIECES = 8  # a part starts and ends where its opening is cut into this many


@step
def toll(book: Book, opening: Row, first: int, end: int) -> int:
    """Twice the tolls of a run's slots, and once those of the slots that it idles on either side.

    It idles its setup, or else the whole gap to the next claim, if that is too short to sell.
    """
    idle_from, idle_until = opening["free_from"], opening["free_until"]
    if first - idle_from >= sellable_gap(opening):
        idle_from = first - opening["setup"]
    if idle_until - end >= sellable_gap(opening):
        idle_until = end + opening["setup"]
    tolls, station = book.tolls, opening["station"]
    wide = tolls[station, min(idle_until, book.slots)] - tolls[station, max(idle_from, 0)]
    total: int = wide + tolls[station, end] - tolls[station, first]
    return total


@step
def cheapest_finish(book: Book, openings: Records, missing: int) -> tuple[int, int, int, int]:
    """The cheapest run that carries all that is missing: its cost, opening, first slot and end.

    For each end, only the shortest allowed run is tried. The cost is ENDLESS if there is none.
    """
    carried, best, best_rank = book.carried, (ENDLESS, NONE, 0, 0), 0
    for index, opening in enumerate(openings):
        first = opening["first"]
        if bytes_in(carried, opening, first, opening["end"]) < missing:
            continue
        for end in range(first + 1, opening["end"] + 1):
            latest = latest_start(opening, end)
            if first > latest or bytes_in(carried, opening, first, end) < missing:
                continue
            while first < latest and bytes_in(carried, opening, first + 1, end) >= missing:
                first += 1
            # Later tasks of the satellite may use what is spare, so it counts at half its cost.
            whole = carried[opening["base"] + end] - carried[opening["base"] + first]
            spare_64ths = (whole - missing) // (whole // 64 + 1)
            cost = toll(book, opening, first, end) * (FULL_COST - spare_64ths)
            rank = end * book.antennas + opening["antenna"]
            if cost < best[0] or (cost == best[0] and rank < best_rank):
                best, best_rank = (cost, index, first, end), rank
    return best


@step
def best_part(book: Book, openings: Records, missing: int) -> int:
    """The opening with the best run that carries some of what is missing, but not all, or NONE.

    Best is the most bytes for its toll. Each opening keeps its own best run in its `part_`
    fields, which stays its best for as long as less than that is not all that is missing.
    """
    best, best_yield, best_rank = NONE, 0, 0
    for index, opening in enumerate(openings):
        if opening["part_bytes"] >= missing:
            _find_part(book, opening, missing)
        rank = opening["part_end"] * book.antennas + opening["antenna"]
        if opening["part_yield"] > best_yield or (
            opening["part_yield"] == best_yield and opening["part_bytes"] and rank < best_rank
        ):
            best, best_yield, best_rank = index, opening["part_yield"], rank
    return best


@step
def _find_part(book: Book, opening: Row, missing: int) -> None:
    opening["part_bytes"] = opening["part_yield"] = 0
    stride = (opening["end"] - opening["first"] - 1) // _PIECES + 1
    cut = opening["first"]
    while cut < opening["end"]:
        end = min(cut + stride, opening["end"])
        latest, first = latest_start(opening, end), cut
        while first >= opening["first"]:
            size = bytes_in(book.carried, opening, first, end)
            if first <= latest and 0 < size < missing:
                # One is added so that 0 can mean that there is no such run.
                part_yield = size // toll(book, opening, first, end) + 1
                if part_yield > opening["part_yield"]:
                    opening["part_first"], opening["part_end"] = first, end
                    opening["part_bytes"], opening["part_yield"] = size, part_yield
            first -= stride
        cut = end
