"""The arithmetic that checks a settlement on antennas. docs/antennas.md has the rules."""

from collections.abc import Iterator

from clearing.audit.antennas.losers import check_losers
from clearing.audit.antennas.network import Network
from clearing.audit.antennas.plan import check_listing, plan_faults
from clearing.audit.antennas.prices import check_prices
from clearing.audit.antennas.scores import Scores
from clearing.audit.ledger import Tasks
from clearing.contracts.market import AntennaMarket
from clearing.contracts.settlement import Settlement


def check_antennas(market: AntennaMarket, tasks: Tasks, settlement: Settlement) -> Iterator[str]:
    network = Network(market)
    contacts, winners = settlement.plain("contacts"), settlement.plain("winners")
    yield from plan_faults(network, tasks, contacts, winners)
    yield from check_listing(contacts, winners)
    scores = Scores(network, tasks.values())
    yield from check_prices(market.reserve_price, tasks, scores, settlement)
    yield from check_losers(market.reserve_price, tasks, network, scores, settlement)
