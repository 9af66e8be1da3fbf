"""The agenda: the options whose verdicts a replay doubts. They are numbered in turn order.

It is a set of bits, one for each option, under a summary with one bit for each word that is in
use. So finding the next doubt passes over a thousand options at a time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clearing.engine.arrays import Indexes
from clearing.engine.kernel import step

_SHIFT = 5  # a word holds 2**5 bits
_LOW_BITS = 2**_SHIFT - 1

# The powers of two below 2**36 all leave different remainders when divided by 37.
_BIT_BY_REMAINDER = np.zeros(37, np.int8)
_BIT_BY_REMAINDER[2 ** np.arange(36) % 37] = np.arange(36)


class Agenda(NamedTuple):
    words: NDArray[np.uint32]
    summary: NDArray[np.uint32]
    used: Indexes  # how many words of the summary are in use, and then which


def new_agenda(options: int) -> Agenda:
    summaries = (options >> 2 * _SHIFT) + 2
    words, summary = np.zeros(summaries << _SHIFT, np.uint32), np.zeros(summaries, np.uint32)
    return Agenda(words, summary, np.zeros(summaries + 1, np.int32))


@step
def doubt(agenda: Agenda, option: int) -> None:
    """Changes the agenda."""
    word, group = option >> _SHIFT, option >> 2 * _SHIFT
    agenda.used[agenda.used[0] + 1] = group  # counted only if it is new, without a branch
    agenda.used[0] += agenda.summary[group] == 0
    agenda.summary[group] |= 1 << int(word & _LOW_BITS)
    agenda.words[word] |= 1 << int(option & _LOW_BITS)


@step
def is_doubted(agenda: Agenda, option: int) -> bool:
    return int(agenda.words[option >> _SHIFT]) >> int(option & _LOW_BITS) & 1 != 0


@step
def strike_off(agenda: Agenda, option: int) -> None:
    """Changes the agenda. The option must be on it."""
    agenda.words[option >> _SHIFT] ^= 1 << int(option & _LOW_BITS)


@step
def first_doubt(agenda: Agenda, start: int, end: int) -> int:
    """The first option on the agenda from `start` on; or `end`, if that is earlier."""
    while start < end:
        bits = int(agenda.words[start >> _SHIFT]) >> int(start & _LOW_BITS)
        if bits:
            return min(start + _lowest_bit(bits), end)
        word = (start >> _SHIFT) + 1
        bits = int(agenda.summary[word >> _SHIFT]) >> int(word & _LOW_BITS)
        while not bits and word << _SHIFT < end:
            word = (word | _LOW_BITS) + 1
            bits = int(agenda.summary[word >> _SHIFT])
        start = word + _lowest_bit(bits) << _SHIFT
    return end


@step
def clear_agenda(agenda: Agenda) -> None:
    """Changes the agenda to an empty one."""
    for index in range(1, agenda.used[0] + 1):
        group = agenda.used[index]
        agenda.summary[group] = 0
        for word in range(2**_SHIFT):
            agenda.words[(group << _SHIFT) + word] = 0
    agenda.used[0] = 0


@step
def _lowest_bit(bits: int) -> int:
    """0 if there is none."""
    return int(_BIT_BY_REMAINDER[(bits & -bits) % 37])
