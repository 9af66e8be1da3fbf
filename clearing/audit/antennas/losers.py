"""Is each loser given the right reason, and a price to beat that some winner's score sets?"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from decimal import Decimal

from clearing.audit.antennas.alone import AloneOnAntennas
from clearing.audit.antennas.network import Network
from clearing.audit.antennas.scores import Scores, turn_at
from clearing.audit.ledger import Tasks, reason_fault
from clearing.contracts.rows import Task
from clearing.contracts.settlement import Settlement
from clearing.errors import quoted


class WinningScores:
    """The turns of some winners, to find those whose score sets a price to beat."""

    def __init__(self, scores: Scores, winners: Iterable[Task]) -> None:
        self._scores = scores
        self._turns = sorted(scores.turn(row) for row in winners if row.id in scores.antenna_slots)

    def setting(self, loser: Task, price_to_beat: Decimal) -> Iterator[str]:
        """The winners ahead of the loser whose score it would tie at this price, rounded up."""
        scores, own_turn = self._scores, self._scores.turn(loser)
        highest = bisect_left(self._turns, turn_at(scores.score(loser, price_to_beat)))
        for index in range(highest, len(self._turns)):
            _, negated_score, winner = turn = self._turns[index]
            tying_bid = scores.tying_bid(loser, -negated_score, round_up=True)
            if turn > own_turn or tying_bid != price_to_beat:
                return
            yield winner


def check_losers(
    reserve: Decimal, tasks: Tasks, network: Network, scores: Scores, settlement: Settlement
) -> Iterator[str]:
    winning = WinningScores(scores, (tasks[winner.task] for winner in settlement.winners))
    alone = AloneOnAntennas(network)
    for loser in settlement.losers:
        task, beat = tasks[loser.task], loser.price_to_beat
        if cause := reason_fault(loser, task, reserve, alone):
            yield f"task {quoted(task.id)}: {cause}"
        elif beat is not None and not any(winning.setting(task, beat)):
            yield f"task {quoted(task.id)}: price_to_beat {beat:f} ties no earlier winner's score"
