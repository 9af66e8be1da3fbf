"""What each kind of job does: the steps of clearing/pipeline.py, with the store between them."""

import numpy as np

from broker import codec
from broker.records import Clearing, Job, Message
from broker.store import Store
from clearing.documents.reading import parse_market, to_json
from clearing.engine.pooled.book import Indexes
from clearing.engine.pooled.compiler import compile_market
from clearing.engine.pooled.selection import select
from clearing.engine.pooled.settle import settle
from clearing.engine.pricing import Pricer, chunk_winners, count_chunks, gather_rivals
from workers.cache import Cache, Selected, Workspace

_RIVAL = np.dtype("<i4")


def select_winners(store: Store, cache: Cache, clearing: Clearing, job: Job) -> list[Message]:
    market = parse_market(store.market(clearing.id))
    book = compile_market(market, clearing.placement)
    selected = Selected(book, select(book))
    cache.keep(clearing.id, Workspace(selected, market))
    return fan_out(store, job, selected, count_chunks(*selected, clearing.search))


def price_chunk(store: Store, cache: Cache, clearing: Clearing, job: Job) -> list[Message]:
    space = _workspace(store, cache, clearing)
    if space.pricer is None:
        space.pricer = Pricer(*space.selected, clearing.search)
    winners = chunk_winners(space.selected.selection, job.chunk, clearing.chunks or 0)
    rivals = space.pricer.find_rivals(winners)
    return store.store_rivals(job, rivals.astype(_RIVAL).tobytes(), len(rivals))


def settle_clearing(store: Store, cache: Cache, clearing: Clearing, job: Job) -> list[Message]:
    space = _workspace(store, cache, clearing)
    cache.drop(clearing.id)
    space.pricer = None  # settling needs the room
    market = space.market or parse_market(store.market(clearing.id))
    settlement = settle(
        market, *space.selected, stored_rivals(store, clearing), clearing.contracts.rules
    )
    store.store_settlement(job, to_json(settlement))
    return []


STEPS = {"select": select_winners, "price": price_chunk, "settle": settle_clearing}


def fan_out(store: Store, job: Job, selected: Selected, chunks: int) -> list[Message]:
    winners = len(selected.selection.winners)
    return store.store_selection(job, codec.encode(selected), winners, min(chunks, winners))


def stored_rivals(store: Store, clearing: Clearing) -> Indexes:
    return gather_rivals([np.frombuffer(chunk, _RIVAL) for chunk in store.rivals(clearing)])


def _workspace(store: Store, cache: Cache, clearing: Clearing) -> Workspace:
    space = cache.find(clearing.id) or Workspace(codec.decode(Selected, store.book(clearing.id)))
    cache.keep(clearing.id, space)
    return space
