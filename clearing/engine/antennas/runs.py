"""What runs cost, the best that some openings offer, and bounds on those. Released, so frozen.

Ties go to the run that ends first, then to the first antenna, then to the shortest run. Floats
only rule out runs that are clearly worse; every choice is made in integers.
"""

from clearing.contracts.columns import Integers
from clearing.engine.antennas.book import ENDLESS, Book, Row
from clearing.engine.antennas.openings import bytes_before, bytes_in, latest_start, sellable_gap
from clearing.engine.antennas.scratch import MOST_BOUNDED_SLOTS
from clearing.engine.arrays import NONE, Records
from clearing.engine.kernel import routine, step

# A run's cost, its rank in a tie, its opening, its first slot and its end.
Finish = tuple[int, int, int, int, int]

FULL_COST = 80 * 64  # a run costs its toll times this, less its discounts
_PIECES = 8  # a part starts and ends where its opening is cut into this many
_SAFELY_LESS = 0.9999  # far more than any rounding of a float takes away


@step
def toll(book: Book, opening: Row, first: int, end: int) -> int:
    """The weighted tolls of a run's slots, and of those that it idles on either side."""
    return _toll_at(book, opening, end, 1) - _toll_at(book, opening, first, -1)


@step
def _toll_at(book: Book, opening: Row, edge: int, way: int) -> int:
    """A run's toll is this at its end, where `way` is 1, less this at its start, where it is -1.

    A slot of the run weighs 4. One of its setup weighs 3, or 2 if the next claim's setup has it
    too. A slot between the two setups weighs 4 if they leave no room for a contact.
    """
    claim = opening["free_until"] if way > 0 else opening["free_from"]
    gap, setup = (claim - edge) * way, opening["setup"]
    own_end = _tolls_before(book, opening, edge + way * min(setup, gap))
    others_end = _tolls_before(book, opening, claim - way * min(setup, gap))
    weight = 0 if gap >= sellable_gap(opening) else 4 if gap > 2 * setup else 1
    return _tolls_before(book, opening, edge) + 3 * own_end + weight * (others_end - own_end)


@step
def _tolls_before(book: Book, opening: Row, slot: int) -> int:
    """Slots outside the horizon are free."""
    total: int = book.tolls[opening["station"], min(max(slot, 0), book.slots)]
    return total


@step
def _whole_bytes(book: Book, opening: Row, first: int, end: int) -> int:
    """The rates of a run's slots, in the lifetime or not."""
    total: int = book.carried[opening["base"] + end] - book.carried[opening["base"] + first]
    return total


@step
def no_finish(below: int) -> Finish:
    """What only a run that costs less than this can beat."""
    return below, 0, NONE, 0, 0


@routine
def cheapest_finish(
    book: Book, openings: Records, since: int, count: int, missing: int, best: Finish
) -> Finish:
    """The cheapest run of `openings[since:count]` that carries all that is missing, or `best`.

    For each end, only the shortest allowed run is tried. Later tasks of the satellite may use its
    spare bytes or lengthen it, so it has two discounts.
    """
    carried = book.carried
    for index in range(since, count):
        opening = openings[index]
        first = opening["first"]
        if bytes_in(carried, opening, first, opening["end"]) < missing:
            continue
        in_opening = _whole_bytes(book, opening, first, opening["end"])
        for end in range(first + 1, opening["end"] + 1):
            latest = latest_start(opening, end)
            if first > latest or bytes_in(carried, opening, first, end) < missing:
                continue
            while first < latest and bytes_in(carried, opening, first + 1, end) >= missing:
                first += 1
            its_toll = _toll_at(book, opening, end, 1) - _toll_at(book, opening, first, -1)
            in_run = _whole_bytes(book, opening, first, end)
            least_for_room = _least_after_room(its_toll, in_run, in_opening)
            if _costs_more(least_for_room, in_run, missing, best[0]):
                continue  # which saves two slow divisions
            for_spare = (in_run - missing) // ((in_run + missing) // 64 + 1)
            for_room = (in_opening - in_run) // (in_opening // 16 + 1)
            cost = its_toll * (80 - for_spare) * (64 - for_room)
            rank = end * book.antennas + opening["antenna"]
            if cost < best[0] or (cost == best[0] and rank < best[1]):
                best = cost, rank, index, first, end
    return best


@step
def _least_after_room(its_toll: int, in_run: int, in_opening: int) -> float:
    """At most a toll times `64 - for_room`, in this opening or in any piece of it."""
    return _SAFELY_LESS * its_toll * (48 + 16.0 * in_run / in_opening)


@step
def _costs_more(after_room: float, in_run: float, missing: float, cost: int) -> bool:
    """Whether that times `80 - for_spare` is sure to be more than a cost."""
    return after_room * (16.0 * in_run + 144.0 * missing) > float(cost) * (in_run + missing)


@routine
def best_part(
    book: Book, openings: Records, at_start: Integers, missing: int, scale: int
) -> tuple[int, int]:
    """The best run that carries some of what is missing, but not all: its opening, and its yield.

    Without one they are NONE and 0. Each opening keeps its own best run in its `part_` fields. That
    stays its best until the opening is cut or the run would carry all. `at_start` is scratch.
    """
    best, best_yield, best_rank = NONE, 0, 0
    for index, opening in enumerate(openings):
        if opening["part_bytes"] >= missing:
            _find_part(book, opening, at_start, missing, scale)
        rank = opening["part_end"] * book.antennas + opening["antenna"]
        if opening["part_bytes"] and (
            best == NONE
            or opening["part_yield"] > best_yield
            or (opening["part_yield"] == best_yield and rank < best_rank)
        ):
            best, best_yield, best_rank = index, opening["part_yield"], rank
    return best, best_yield


@step
def _find_part(book: Book, opening: Row, at_start: Integers, missing: int, scale: int) -> None:
    """Long runs come first, since one of them is usually best, and the rest need no division."""
    opening["part_bytes"] = opening["part_yield"] = 0
    length = opening["end"] - opening["first"]
    stride = (length - 1) // _PIECES + 1
    pieces = length if stride == 1 else (length - 1) // stride + 1
    for piece in range(pieces):
        at_start[piece] = _toll_at(book, opening, opening["first"] + piece * stride, -1)
    for last in range(pieces - 1, -1, -1):
        end = min(opening["first"] + (last + 1) * stride, opening["end"])
        latest, at_end = latest_start(opening, end), _toll_at(book, opening, end, 1)
        before_end = bytes_before(book.carried, opening, end)
        for piece in range(last + 1):
            first, its_toll = opening["first"] + piece * stride, at_end - at_start[piece]
            if first > latest:
                break
            size = before_end - bytes_before(book.carried, opening, first)
            if (
                0 < size < missing
                and size * scale >= _SAFELY_LESS * opening["part_yield"] * its_toll
            ):
                part_yield = size * scale // its_toll
                if part_yield >= opening["part_yield"]:
                    opening["part_first"], opening["part_end"] = first, end
                    opening["part_bytes"], opening["part_yield"] = size, part_yield


@routine
def bound_runs(book: Book, openings: Records, at_start: Integers, bounds: Row) -> None:
    """Set the five lower `bounds` on the allowed runs of one pass's openings."""
    fewest_bytes = least_toll = toll_a_byte = after_room = after_room_a_byte = float(ENDLESS)
    for opening in openings:
        origin = opening["first"]
        if opening["end"] - origin > MOST_BOUNDED_SLOTS:
            return
        in_opening = _whole_bytes(book, opening, origin, opening["end"])
        for end in range(origin + 1, opening["end"] + 1):
            at_start[end - 1 - origin] = _toll_at(book, opening, end - 1, -1)
            at_end = _toll_at(book, opening, end, 1)
            for first in range(origin, latest_start(opening, end) + 1):
                size = bytes_in(book.carried, opening, first, end)
                if size:
                    its_toll = at_end - at_start[first - origin]
                    in_run = _whole_bytes(book, opening, first, end)
                    least = _least_after_room(its_toll, in_run, in_opening)
                    fewest_bytes, least_toll = min(fewest_bytes, size), min(least_toll, its_toll)
                    toll_a_byte = min(toll_a_byte, its_toll / size)
                    after_room = min(after_room, least)
                    after_room_a_byte = min(after_room_a_byte, least / in_run)
    bounds["fewest_bytes"] = _SAFELY_LESS * fewest_bytes
    bounds["toll"], bounds["toll_a_byte"] = _SAFELY_LESS * least_toll, _SAFELY_LESS * toll_a_byte
    bounds["after_room"], bounds["after_room_a_byte"] = after_room, after_room_a_byte


@step
def may_finish(bounds: Row, missing: int, cost: int) -> bool:
    """False only if every finish within these bounds costs more.

    Spare bytes are free up to the size at which the two bounds meet. Beyond it they add more to
    the toll than their discount takes off.
    """
    exactly = missing * float(bounds["after_room_a_byte"])
    least = max(float(bounds["after_room"]), exactly)
    return bool(bounds["bytes"] >= missing and not _costs_more(least, least, exactly, cost))


@step
def may_yield(bounds: Row, missing: int, scale: int, part_yield: int) -> bool:
    """False only if every part within these bounds yields less."""
    bytes_a_toll = part_yield / scale
    return bool(
        bounds["fewest_bytes"] < missing
        and bytes_a_toll * bounds["toll_a_byte"] <= 1
        and bytes_a_toll * bounds["toll"] <= missing
    )
