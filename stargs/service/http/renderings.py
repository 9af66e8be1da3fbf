"""What the routes make of whole documents. All is bytes, so each can run in its own process."""

import json
from typing import Any, NamedTuple, Self

import msgpack

from clearing.contracts.market import market_digest
from clearing.documents.columnwise import pack_market
from clearing.documents.reading import parse_market, parse_settlement
from clearing.documents.writing import to_json


class Checked(NamedTuple):
    """All that the service needs of a posted market, so that nobody has to parse it again."""

    format: str
    tasks: int
    digest: str | None
    packed: bytes

    @classmethod
    def unpack(cls, data: bytes) -> Self:
        return cls(*msgpack.unpackb(data))


def check(market: bytes, with_digest: bool = False) -> bytes:
    parsed = parse_market(market)
    digest = market_digest(parsed) if with_digest else None
    tasks = len(parsed.columns.tasks.id)
    return bytes(msgpack.packb(Checked(parsed.format, tasks, digest, pack_market(parsed))))


def check_with_digest(market: bytes) -> bytes:
    return check(market, with_digest=True)


def market_json(market: bytes) -> bytes:
    return to_json(parse_market(market))


def report_html(market: bytes, settlement: bytes) -> bytes:
    from stargs.report import render_report

    return render_report(parse_market(market), parse_settlement(settlement)).encode()


def plan_file(market: bytes, settlement: bytes, file_format: bytes) -> bytes:
    from clearing.results.view import view_of
    from stargs.exporting.rendering import render

    chosen: Any = file_format.decode()
    return render(view_of(parse_market(market), parse_settlement(settlement)), chosen)


def explanation_text(market: bytes, settlement: bytes, question: bytes) -> bytes:
    from stargs.results import explain

    task, for_bidder = json.loads(question)
    text = explain(parse_market(market), parse_settlement(settlement), task, for_bidder=for_bidder)
    return f"{text}\n".encode()
