"""The arithmetic that checks a settlement on antennas. docs/antennas.md has the rules."""

from collections.abc import Iterator
from decimal import Decimal

from clearing.audit.ledger import reason_fault
from clearing.audit.plan import check_listing, plan_faults
from clearing.capacity import Tasks
from clearing.capacity.antennas import AloneOnAntennas, Network
from clearing.capacity.scores import Scores, WinningScores
from clearing.contracts.market import AntennaMarket
from clearing.contracts.money import plain
from clearing.contracts.settlement import Settlement, Winner
from clearing.errors import quoted


def check_antennas(market: AntennaMarket, tasks: Tasks, settlement: Settlement) -> Iterator[str]:
    network = Network(market)
    contacts, winners = settlement.plain("contacts"), settlement.plain("winners")
    yield from plan_faults(network, tasks, contacts, winners)
    yield from check_listing(contacts, winners)
    scores = Scores(network, tasks.values())
    yield from check_prices(market.reserve_price, tasks, scores, settlement)
    yield from check_losers(market.reserve_price, tasks, network, scores, settlement)


def check_prices(
    reserve: Decimal, tasks: Tasks, scores: Scores, settlement: Settlement
) -> Iterator[str]:
    # A rival is admitted once the winner is gone, so it cannot have lost for any other reason.
    contenders = {winner.task for winner in settlement.winners}
    contenders.update(loser.task for loser in settlement.losers if loser.reason == "outbid")
    contenders.intersection_update(scores.antenna_slots)

    def fault(winner: Winner) -> str | None:
        task, price, rival = tasks[winner.task], winner.unit_price, winner.priced_by
        if not reserve <= price <= task.bid:
            return f"price {price:f} is not between the reserve and its bid, {task.bid:f}"
        if rival is None:
            is_due = price == reserve
            return None if is_due else f"no rival priced it, yet price {price:f} is not the reserve"
        if not {task.id, rival} <= contenders or scores.turn(tasks[rival]) <= scores.turn(task):
            return f"priced_by {quoted(rival)} is not a later bidder"
        rival_score = scores.score(tasks[rival])
        if rival_score < scores.score(task, reserve):
            return f"the reserve sets its price, so priced_by is null, not {quoted(rival)}"
        if price != (due := max(scores.tying_bid(task, rival_score, round_up=False), reserve)):
            return f"price {price:f} is not the {plain(due)} that its rival's score sets"
        return None

    for winner in settlement.winners:
        if cause := fault(winner):
            yield f"task {quoted(winner.task)}: {cause}"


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
