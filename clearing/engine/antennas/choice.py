"""What runs cost, and choosing those that carry what a task is missing. Released, so frozen.

Ties go to the run that ends first, then to the first antenna, then to the shortest run.
"""

from clearing.engine.antennas.book import ENDLESS, Book, Row, rate_at
from clearing.engine.antennas.openings import bytes_in, is_useful, latest_start, sellable_gap
from clearing.engine.antennas.scratch import Scratch
from clearing.engine.arrays import NONE, Records
from clearing.engine.kernel import step

_YIELD_SCALE = 10**18  # so that whole numbers tell the yields of slow links apart
_MOST_PARTS = 1000  # each takes a look at every opening

FULL_COST = 80 * 64  # a run costs its toll times this, less its discounts
_PIECES = 8  # a part starts and ends where its opening is cut into this many


@step
def choose_cheaply(book: Book, scratch: Scratch, count: int, missing: int) -> tuple[int, int]:
    """Take the best part again and again, and keep the cheapest way to finish that is met.

    It uses up the `count` openings. Returns how many runs it chose, which is 0 if it found no
    way, and their cost if the first look found one short run, or else ENDLESS.
    """
    openings, runs = scratch.openings, scratch.runs
    chosen, least, parts, spent = 0, ENDLESS, 0, 0
    scale = _YIELD_SCALE // missing
    while spent < least:
        cost, index, first, end = cheapest_finish(book, openings[:count], missing, least - spent)
        if index != NONE:
            chosen, least, opening = parts + 1, spent + cost, openings[index]
            note_run(book, runs[0], opening, first, end)
            # Splitting a run this short hardly ever pays for the extra setup.
            if end - first <= opening["min_contact"]:
                return chosen, ENDLESS if parts else cost
        index = best_part(book, openings[:count], missing, scale)
        if index == NONE or parts == _MOST_PARTS:
            break
        opening, parts = openings[index], parts + 1
        first, end = opening["part_first"], opening["part_end"]
        note_run(book, runs[parts], opening, first, end)
        spent += FULL_COST * toll(book, opening, first, end)
        missing -= runs[parts]["bytes"]
        count = _cut_out(openings, count, first, end)
    return chosen, ENDLESS


@step
def _cut_out(openings: Records, count: int, first: int, end: int) -> int:
    """Take some slots out of every opening, as the satellite is now busy. Returns the new count."""
    index = 0
    while index < count:
        opening = openings[index]
        if opening["end"] <= first or opening["first"] >= end:
            index += 1
            continue
        opening["part_bytes"] = ENDLESS
        openings[count] = opening
        rest = openings[count]
        rest["first"], rest["joins_before"] = end, False
        opening["end"], opening["joins_after"] = first, False
        count += is_useful(rest)
        if not is_useful(opening):
            count -= 1
            openings[index] = openings[count]
    return count


@step
def choose_fullest(book: Book, scratch: Scratch, end: int) -> int:
    """Choose the runs that `most_bytes` found, from the last back. Returns how many they are."""
    last, chosen = scratch.fullest[end], 0
    while last["opening"] != NONE:
        opening = scratch.openings[last["opening"]]
        note_run(book, scratch.runs[chosen], opening, last["first"], last["end"])
        last, chosen = scratch.fullest[last["first"]], chosen + 1
    return chosen


@step
def trim(book: Book, task: Row, runs: Records, missing: int) -> None:
    """Give back what the task can do without: whole runs, and then slots at their ends.

    Both go from the last run to the first. A run that is given back is left empty.
    """
    excess = -missing
    for run in runs:
        excess += run["bytes"]
    for run in runs[::-1]:
        if run["bytes"] <= excess:
            excess -= run["bytes"]
            run["end"] = run["first"]
    for run in runs[::-1]:
        window = book.passes[run["pass"]]
        while run["end"] - run["first"] > window["min_contact"]:
            in_first = _bytes_at(book, task, window, run["first"])
            in_last = _bytes_at(book, task, window, run["end"] - 1)
            if min(in_first, in_last) > excess:
                break
            excess -= min(in_first, in_last)
            if in_first < in_last:
                run["first"] += 1
            else:
                run["end"] -= 1


@step
def _bytes_at(book: Book, task: Row, window: Row, slot: int) -> int:
    return rate_at(book.carried, window, slot) if task["arrival"] <= slot < task["end"] else 0


@step
def note_run(book: Book, run: Row, opening: Row, first: int, end: int) -> None:
    run["pass"], run["antenna"] = opening["pass"], opening["antenna"]
    run["first"], run["end"] = first, end
    run["bytes"] = bytes_in(book.carried, opening, first, end)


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
