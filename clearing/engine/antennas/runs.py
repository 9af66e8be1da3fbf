"""What runs cost, and the best ones that a task's openings offer. Released, so frozen.

Ties go to the run that ends first, then to the first antenna, then to the shortest run.
"""

from clearing.engine.antennas.book import Book, Row
from clearing.engine.antennas.openings import bytes_in, latest_start, sellable_gap
from clearing.engine.arrays import NONE, Records
from clearing.engine.kernel import step

FULL_COST = 80 * 64  # a run costs its toll times this, less its discounts
_PIECES = 8  # a part starts and ends where its opening is cut into this many


@step
def toll(book: Book, opening: Row, first: int, end: int) -> int:
    """The weighted tolls of a run's slots, and of those that it idles on either side."""
    before = _idling(book, opening, first, opening["free_from"], -1)
    after = _idling(book, opening, end, opening["free_until"], 1)
    return 4 * _tolls_between(book, opening, first, end) + before + after


@step
def _idling(book: Book, opening: Row, edge: int, claim: int, way: int) -> int:
    """What a run idles from one edge towards the next claim; `way` is 1 if that is later, or -1.

    A slot of its setup weighs 3, or 2 if the claim's setup has it too. A slot between the two
    setups weighs 4 if they leave no room for a contact.
    """
    gap, setup = (claim - edge) * way, opening["setup"]
    own_end = edge + way * min(setup, gap)
    total = 3 * _tolls_between(book, opening, edge, own_end)
    if gap < sellable_gap(opening):
        weight = 4 if gap > 2 * setup else 1
        total += weight * _tolls_between(book, opening, own_end, claim - way * min(setup, gap))
    return way * total


@step
def _tolls_between(book: Book, opening: Row, first: int, end: int) -> int:
    """Negative if `end` comes before `first`. Slots outside the horizon are free."""
    tolls, station = book.tolls, opening["station"]
    total: int = tolls[station, min(max(end, 0), book.slots)]
    total -= tolls[station, min(max(first, 0), book.slots)]
    return total


@step
def _finish_cost(book: Book, opening: Row, first: int, end: int, missing: int) -> int:
    """Later tasks of the satellite may use a run's spare bytes or lengthen it: two discounts."""
    carried, base = book.carried, opening["base"]
    in_run = carried[base + end] - carried[base + first]
    in_opening = carried[base + opening["end"]] - carried[base + opening["first"]]
    for_spare: int = (in_run - missing) // ((in_run + missing) // 64 + 1)
    for_room: int = (in_opening - in_run) // (in_opening // 16 + 1)
    return toll(book, opening, first, end) * (80 - for_spare) * (64 - for_room)


@step
def cheapest_finish(
    book: Book, openings: Records, missing: int, below: int
) -> tuple[int, int, int, int]:
    """The cheapest run that carries all that is missing: its cost, opening, first slot and end.

    For each end, only the shortest allowed run is tried. The opening is NONE if no run costs
    less than `below`.
    """
    carried, best, best_rank = book.carried, (below, NONE, 0, 0), 0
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
            cost = _finish_cost(book, opening, first, end, missing)
            rank = end * book.antennas + opening["antenna"]
            if cost < best[0] or (cost == best[0] and rank < best_rank):
                best, best_rank = (cost, index, first, end), rank
    return best


@step
def best_part(book: Book, openings: Records, missing: int, scale: int) -> int:
    """The opening with the best run that carries some of what is missing, but not all, or NONE.

    Best is the most bytes, times `scale`, for its toll. Each opening keeps its own best run in its
    `part_` fields. That stays its best until the opening is cut or the run would carry all.
    """
    best, best_yield, best_rank = NONE, 0, 0
    for index, opening in enumerate(openings):
        if opening["part_bytes"] >= missing:
            _find_part(book, opening, missing, scale)
        rank = opening["part_end"] * book.antennas + opening["antenna"]
        if opening["part_yield"] > best_yield or (
            opening["part_yield"] == best_yield and opening["part_bytes"] and rank < best_rank
        ):
            best, best_yield, best_rank = index, opening["part_yield"], rank
    return best


@step
def _find_part(book: Book, opening: Row, missing: int, scale: int) -> None:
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
                part_yield = size * scale // toll(book, opening, first, end) + 1
                if part_yield > opening["part_yield"]:
                    opening["part_first"], opening["part_end"] = first, end
                    opening["part_bytes"], opening["part_yield"] = size, part_yield
            first -= stride
        cut = end
