"""Files of bids: each bidder's share of the memory and threads for them, and reading one."""

import asyncio
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import NamedTuple, TypeVar, TypeVarTuple
from weakref import WeakValueDictionary

from fastapi import Request

from broker.rounds.bids import MAX_ROUND_BIDS
from broker.rounds.records import Bidder, NewBid, Round
from broker.rounds.script import TooMany
from broker.rounds.store import Rounds
from clearing.documents.decoding import GZIP_MAGIC, unwrap
from clearing.documents.reading import parse_market
from clearing.errors import ClearingError, InputError, LimitError, Problem, printable
from stargs.inputs.files.source import MAX_FAULTS_SHOWN, MAX_UPLOAD_BYTES, Upload
from stargs.inputs.tasks import read_bids
from stargs.service.http.offload import apart_if
from stargs.service.rounds.offers import Offer, Offers, Refused

Result = TypeVar("Result")
Arguments = TypeVarTuple("Arguments")

_TINY_BYTES = 2**15  # it is read before other requests would notice
_SMALL_BYTES, SMALL_BIDS = 2**18, 5000
_SHARE_BYTES = 2 * MAX_UPLOAD_BYTES + 2**22  # two of the largest files, and some small ones
_ROOM_BYTES = 24 * MAX_UPLOAD_BYTES  # the rest of the bound on all bodies is for small ones
_SMALL_THREADS, _LARGE_THREADS = 4, 2
_ZIP_MAGIC = b"PK"


class Sheet(NamedTuple):
    bids: list[NewBid]
    warnings: list[str]


class Uploads:
    """No bidder's files, however many or large, keep out another's. Nor do large ones small."""

    def __init__(self, rounds: Rounds, offers: Offers) -> None:
        self._rounds, self._offers = rounds, offers
        self._held_bytes: Counter[str] = Counter()
        self._small = ThreadPoolExecutor(_SMALL_THREADS)
        self._large = ThreadPoolExecutor(_LARGE_THREADS)
        self._turns: WeakValueDictionary[tuple[str, bool], asyncio.Lock] = WeakValueDictionary()

    @contextmanager
    def share(self, bidder: Bidder, request: Request) -> Iterator[None]:
        """Room for a request, from before its body is read until its answer has been sent."""
        stated = int(request.headers.get("content-length", MAX_UPLOAD_BYTES))
        size = min(max(stated, _SMALL_BYTES), MAX_UPLOAD_BYTES)
        own, held = self._held_bytes[bidder.account], self._held_bytes.total()
        is_large = size > _SMALL_BYTES
        # The second half of the room is for bidders that have none of it yet.
        if own + size > _SHARE_BYTES or (is_large and own and held + size > _ROOM_BYTES // 2):
            raise TooMany("your earlier files are still being read; send this one after them", 2)
        if is_large and held + size > _ROOM_BYTES:
            raise ClearingError("too many large files are arriving at once")
        self._held_bytes += Counter({bidder.account: size})
        try:
            yield
        finally:
            self._held_bytes -= Counter({bidder.account: size})

    async def work(
        self,
        bidder: Bidder,
        is_large: bool,
        call: Callable[[*Arguments], Result],
        *arguments: *Arguments,
    ) -> Result:
        """A bidder gets one thread of each kind at a time, so bidders take turns."""
        async with self._turns.setdefault((bidder.account, is_large), asyncio.Lock()):
            threads = self._large if is_large else self._small
            return await asyncio.wrap_future(threads.submit(call, *arguments))

    async def read(self, round_id: str, bidder: Bidder, file: Upload) -> Sheet:
        """Raises InputError, with the first few rows that have a fault."""
        if len(file.data) <= _SMALL_BYTES:
            # It may be compressed, or repeat its rows, and so turn out large after all.
            with suppress(LimitError):
                return await self.work(
                    bidder, False, self._read, round_id, bidder, file, SMALL_BIDS
                )
        return await self.work(bidder, True, self._read, round_id, bidder, file, MAX_ROUND_BIDS)

    def _read(self, round_id: str, bidder: Bidder, file: Upload, most_bids: int) -> Sheet:
        is_plain = not file.data.startswith((GZIP_MAGIC, _ZIP_MAGIC))
        if is_plain and len(file.data) <= _TINY_BYTES and most_bids == SMALL_BIDS:
            return _sheet(self._offers.of(round_id), bidder, file, most_bids)
        round_, market = self._rounds.find(round_id), self._rounds.market(round_id)
        return apart_if(True, _sheet_apart)(round_, market, bidder, file, most_bids)


def _sheet_apart(
    round_: Round, market: bytes, bidder: Bidder, file: Upload, most_bids: int
) -> Sheet:
    if file.data.startswith(GZIP_MAGIC):
        try:
            file = file._replace(data=unwrap(file.data, MAX_UPLOAD_BYTES))
        except InputError as error:
            raise type(error)(f"{printable(file.name)}: {error}") from None
    return _sheet(Offer(round_, parse_market(market)), bidder, file, most_bids)


def _sheet(offer: Offer, bidder: Bidder, file: Upload, most_bids: int) -> Sheet:
    sheet, source = Sheet([], []), printable(file.name)
    rows = read_bids(
        file,
        satellites=bidder.satellites,
        stations=offer.stations_of(bidder),
        start=offer.horizon.start,
        most_rows=most_bids,
        currency=offer.round.currency,
        warn=sheet.warnings.append,
    )
    if not rows:
        raise InputError(f"{source}: lists no bids", [Problem((), "lists no bids")])
    problems: list[Problem] = []
    lines = []
    for (row, _), bid in zip(rows, offer.admit([bid for _, bid in rows], bidder), strict=True):
        if not isinstance(bid, Refused):
            sheet.bids.append(bid)
        elif len(problems) < MAX_FAULTS_SHOWN:
            problems.append(Problem(("rows", row, bid.field), bid.cause, bid.hint))
            lines.append(f"{source} row {row}, {bid.field}: {bid}")
        else:
            cause = f"has more faults; these are the first {MAX_FAULTS_SHOWN}"
            problems.append(Problem((), cause))
            lines.append(f"{source}: {cause}")
            break
    if problems:
        raise InputError("\n".join(lines), problems)
    return sheet
