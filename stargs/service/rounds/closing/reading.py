"""Reading one bidder's part of a settled round. The whole settlement is never loaded for it."""

from broker.rounds.records import OPERATOR, Bidder, Private, Round
from broker.rounds.refusals import Conflict, Missing
from stargs.exporting.formats import FileFormat, Table
from stargs.service.http import offload
from stargs.service.rounds.closing.results import rendered, signed_result
from stargs.service.rounds.computing import apart_if
from stargs.service.rounds.desk import Desk
from stargs.service.rounds.statuses import addressee


def result_json(desk: Desk, round_id: str, bidder: Bidder) -> bytes:
    round_, result = _read(desk, round_id, "result", bidder.account)
    return result or signed_result(round_, desk.keyring.signer, addressee(round_id, bidder))


async def exported(
    desk: Desk, round_id: str, bidder: Bidder | None, table: Table, file_format: FileFormat
) -> bytes:
    """A bidder's own plan or bill, or for the operator everyone's."""

    def export() -> bytes:
        _, view = _read(desk, round_id, "view", bidder.account if bidder else OPERATOR)
        if view is None:
            raise Missing("you had no bid in this round")
        return apart_if(not offload.is_small(view), rendered)(view, table, file_format)

    return await (desk.work_for(bidder, export) if bidder else desk.work(export))


def _read(desk: Desk, round_id: str, kind: Private, account: str) -> tuple[Round, bytes | None]:
    state = desk.rounds.find(round_id).state
    if state != "settled":
        raise Conflict(f"no result: the round's state is {state}")
    stored = desk.rounds.private(round_id, kind, account)
    # Asked again, so that a round deleted just now does not pass for one without these bids.
    return desk.rounds.find(round_id), stored
