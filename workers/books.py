"""A selected market on its way through the store, from whoever selected to whoever prices."""

from broker import codec
from broker.jobs import Jobs
from broker.records import Claim, Clearing, Job
from clearing.engine.loading import load_model
from clearing.engine.selected import Selected


def fan_out(
    jobs: Jobs, clearing: Clearing, selected: Selected, chunks: int, next_lease_seconds: float = 0
) -> Claim | None:
    """Store the selection, which sends its chunks to the workers."""
    parts = codec.encode((selected.book, selected.selection))
    job, winners = Job(clearing.id, "select"), len(selected.winners)
    return jobs.store_selection(job, parts, winners, chunks, next_lease_seconds)


def fetch_selected(jobs: Jobs, clearing: Clearing) -> Selected:
    model = load_model(clearing.placement)
    kinds = model.book_type, model.selection_type
    return Selected(model, *codec.decode(kinds, jobs.book(clearing.id)))
