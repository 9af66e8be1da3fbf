"""Tasks that nothing can shut out, and that therefore pay the reserve without a replay.

A station's time falls into spells that no option spans. If all the options of a spell fit
together, then so does any subset of them, whatever a replay moves in or out.
"""

import numpy as np

from clearing.engine.arrays import Flags, Indexes
from clearing.engine.kernel import kernel
from clearing.engine.pooled.book import Book, Ticks, option_positions
from clearing.engine.pooled.fitting.fit import fits
from clearing.engine.pooled.fitting.timeline import Timeline, commit, empty_timeline


def uncontested_tasks(book: Book) -> Flags:
    """[position] -> the bidder has an option in a spell with room for everyone."""
    options = book.options[: book.first_option[book.bidders]]
    spell = np.empty(len(book.buckets), np.int32)
    _number_spells(book, len(options), np.zeros(len(book.buckets), np.int64), spell)
    crowded = np.zeros(len(book.buckets), np.bool_)
    _admit_everyone(book, empty_timeline(book), len(options), spell, crowded)
    uncontested = np.zeros(book.bidders, np.bool_)
    uncontested[option_positions(book)[: len(options)][~crowded[spell[options["bucket"]]]]] = True
    return uncontested


@kernel
def _number_spells(book: Book, options: int, reach: Ticks, spell: Indexes) -> None:
    """Fills in `spell`, with the number of each bucket's spell's first bucket, and `reach`."""
    for index in range(options):
        option = book.options[index]
        reach[option["bucket"]] = max(reach[option["bucket"]], option["due"])
    for station in range(len(book.capacity)):
        current = open_until = 0
        for bucket in range(book.first_bucket[station], book.first_bucket[station + 1]):
            if open_until <= book.buckets[bucket]["start"]:
                current = bucket
            spell[bucket] = current
            open_until = max(open_until, reach[bucket])


@kernel
def _admit_everyone(
    book: Book, timeline: Timeline, options: int, spell: Indexes, crowded: Flags
) -> None:
    """Changes the timeline, and marks the spells in which an option fails as crowded."""
    for option in range(options):
        own_spell = spell[book.options[option]["bucket"]]
        if crowded[own_spell]:
            continue
        if fits(timeline, book.options[option], True):
            commit(timeline)
        else:
            crowded[own_spell] = True
