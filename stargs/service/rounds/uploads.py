"""From an uploaded file to bids that the round will take."""

from collections.abc import Collection
from typing import NamedTuple

from broker.rounds.bids import MAX_ROUND_BIDS
from broker.rounds.records import NewBid
from clearing.documents.decoding import unwrap
from clearing.documents.reading import parse_market
from clearing.errors import InputError, Problem, printable
from stargs.inputs.files.source import MAX_FAULTS_SHOWN, MAX_UPLOAD_BYTES, Upload
from stargs.inputs.tasks import read_bids
from stargs.service.rounds.offers import Offer, Refused

_SMALL_BYTES = 2**15
_GZIP_MAGIC, _ZIP_MAGIC = b"\x1f\x8b", b"PK"


class Sheet(NamedTuple):
    bids: list[NewBid]
    warnings: list[str]


def is_small(file: Upload) -> bool:
    """A compressed file, such as a workbook, may be far larger than it looks."""
    return len(file.data) <= _SMALL_BYTES and not file.data.startswith((_GZIP_MAGIC, _ZIP_MAGIC))


def read_large_sheet(market: bytes, file: Upload, satellites: Collection[str]) -> Sheet:
    """For a process of its own, which has no offer yet."""
    if file.data.startswith(_GZIP_MAGIC):
        try:
            file = file._replace(data=unwrap(file.data, MAX_UPLOAD_BYTES))
        except InputError as error:
            raise type(error)(f"{printable(file.name)}: {error}") from None
    return read_sheet(Offer(parse_market(market)), file, satellites)


def read_sheet(offer: Offer, file: Upload, satellites: Collection[str]) -> Sheet:
    """Raises InputError, with the first few rows that have a fault."""
    sheet, source, owned = Sheet([], []), printable(file.name), set(satellites)
    rows = read_bids(
        file,
        satellites=satellites,
        stations=(),
        start=offer.horizon.start,
        most_rows=MAX_ROUND_BIDS,
        currency=offer.currency,
        warn=sheet.warnings.append,
    )
    if not rows:
        raise InputError(f"{source}: lists no bids", [Problem((), "lists no bids")])
    problems: list[Problem] = []
    lines = []
    for row, bid in rows:
        try:
            if bid.size_gb is None:
                raise Refused("minutes", "this round sells only data")
            sheet.bids.append(offer.admit(bid.name, bid, owned))  # type: ignore[arg-type]
        except Refused as refusal:
            if len(problems) == MAX_FAULTS_SHOWN:
                cause = f"has more faults; these are the first {MAX_FAULTS_SHOWN}"
                problems.append(Problem((), cause))
                lines.append(f"{source}: {cause}")
                break
            problems.append(Problem(("rows", row, refusal.field), refusal.cause))
            lines.append(f"{source} row {row}, {refusal.field}: {refusal.cause}")
    if problems:
        raise InputError("\n".join(lines), problems)
    return sheet
