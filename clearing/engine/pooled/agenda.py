"""The agenda: the turns that a replay has yet to visit, and which options it doubts in each.

It is a set of bits, one for each turn, under a summary with one bit for each word that is not
empty. So finding the next turn passes over a thousand others at a time.
"""

from typing import NamedTuple

import numpy as np

from clearing.engine.kernel import step
from clearing.engine.pooled.book import Ticks

_SHIFT = 5  # a word holds 2**5 bits, which keeps clear of the sign
_LOW_BITS = 2**_SHIFT - 1
_LAST_DOUBT = 62  # all of a task's options from here on share one bit

# The powers of two below 2**36 all leave different remainders when divided by 37.
_BIT_BY_REMAINDER = np.zeros(37, np.int64)
_BIT_BY_REMAINDER[2 ** np.arange(36) % 37] = np.arange(36)


class Agenda(NamedTuple):
    doubts: Ticks  # [position] -> a bit for each option in doubt, by its place in the line
    words: Ticks
    summary: Ticks


def new_agenda(turns: int) -> Agenda:
    return Agenda._make(np.zeros((turns >> level * _SHIFT) + 1, np.int64) for level in range(3))


@step
def doubt(agenda: Agenda, position: int, place: int) -> None:
    """Changes the agenda."""
    word = position >> _SHIFT
    agenda.doubts[position] |= 1 << min(int(place), _LAST_DOUBT)
    agenda.words[word] |= 1 << int(position & _LOW_BITS)
    agenda.summary[word >> _SHIFT] |= 1 << int(word & _LOW_BITS)


@step
def is_doubted(doubts: int, place: int) -> bool:
    return doubts >> min(place, _LAST_DOUBT) & 1 != 0


@step
def first_turn(agenda: Agenda, start: int, end: int) -> int:
    """The agenda's first turn, which cannot be before `start`; or `end`, if that is earlier."""
    for index in range(start >> 2 * _SHIFT, (end >> 2 * _SHIFT) + 1):
        if agenda.summary[index]:
            word = index << _SHIFT | _lowest_bit(agenda.summary[index])
            return min(word << _SHIFT | _lowest_bit(agenda.words[word]), end)
    return end


@step
def take(agenda: Agenda, position: int) -> int:
    """Changes the agenda: strike a turn off, if it is there, and return its doubts."""
    doubts, word = int(agenda.doubts[position]), position >> _SHIFT
    agenda.doubts[position] = 0
    agenda.words[word] &= ~(1 << int(position & _LOW_BITS))
    if not agenda.words[word]:
        agenda.summary[word >> _SHIFT] &= ~(1 << int(word & _LOW_BITS))
    return doubts


@step
def _lowest_bit(word: int) -> int:
    return int(_BIT_BY_REMAINDER[(word & -word) % 37])
