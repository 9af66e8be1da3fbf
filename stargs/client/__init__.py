"""A typed client for the service."""

from stargs.client.bidder import BidderCalls
from stargs.client.clearings import ClearingCalls
from stargs.client.operator import OperatorCalls


class Client(BidderCalls, OperatorCalls, ClearingCalls):
    """The service at `url`, used as the operator or as a bidder: the `token` decides.

    A request that fails on the way is repeated for `patience_seconds`, and never takes effect
    twice. A refusal raises InputError, with the HTTP `status`. A service that stays out of reach
    raises ClearingError.
    """
