"""What each kind of job does: the steps of the engine's pipeline, with the store between them."""

from typing import Any, NamedTuple

import numpy as np

from broker import codec
from broker.records import Clearing, Job, Message
from broker.store import Store
from clearing.documents.reading import parse_market
from clearing.documents.writing import to_json
from clearing.engine import pipeline
from clearing.engine.arrays import Indexes
from clearing.engine.chunks import chunk_winners, count_chunks, gather_rivals
from clearing.engine.loading import load_model
from clearing.engine.pricing import Pricer
from clearing.engine.selected import Selected
from workers.cache import Cache, Workspace

_RIVAL = np.dtype("<i4")


def select_winners(store: Store, cache: Cache, clearing: Clearing, job: Job) -> list[Message]:
    market = parse_market(store.market(clearing.id))
    selected = pipeline.select(market, clearing.rules)
    cache.keep(clearing.id, Workspace(selected, market))
    return fan_out(store, job, selected, count_chunks(len(selected.winners), clearing.search))


def price_chunk(store: Store, cache: Cache, clearing: Clearing, job: Job) -> list[Message]:
    space = _workspace(store, cache, clearing)
    if space.pricer is None:
        space.pricer = Pricer(space.selected, clearing.search)
    winners = chunk_winners(space.selected.winners, job.chunk, clearing.chunks or 0)
    rivals = space.pricer.find_rivals(winners)
    return store.store_rivals(job, rivals.astype(_RIVAL).tobytes(), len(rivals))


def settle_clearing(store: Store, cache: Cache, clearing: Clearing, job: Job) -> list[Message]:
    space = _workspace(store, cache, clearing)
    cache.drop(clearing.id)
    space.pricer = None  # settling needs the room
    market = space.market or parse_market(store.market(clearing.id))
    settlement = pipeline.settle(
        market, space.selected, stored_rivals(store, clearing), clearing.rules
    )
    store.store_settlement(job, to_json(settlement))
    return []


STEPS = {"select": select_winners, "price": price_chunk, "settle": settle_clearing}


def fan_out(store: Store, job: Job, selected: Selected, chunks: int) -> list[Message]:
    winners = len(selected.selection.winners)
    return store.store_selection(job, codec.encode(selected[1:]), winners, min(chunks, winners))


def stored_rivals(store: Store, clearing: Clearing) -> Indexes:
    return gather_rivals([np.frombuffer(chunk, _RIVAL) for chunk in store.rivals(clearing)])


def _workspace(store: Store, cache: Cache, clearing: Clearing) -> Workspace:
    space = cache.find(clearing.id)
    if space is None:
        model = load_model(clearing.placement)
        types = [("book", model.book_type), ("selection", model.selection_type)]
        stored: Any = codec.decode(NamedTuple("Stored", types), store.book(clearing.id))  # type: ignore[arg-type]
        space = Workspace(Selected(model, *stored))
    cache.keep(clearing.id, space)
    return space
