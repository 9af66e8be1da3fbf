"""Adding rounds and their pages to the API."""

from functools import partial

from fastapi import Depends, FastAPI

from stargs.service import pages
from stargs.service.http.access import declared
from stargs.service.http.backend import Backend
from stargs.service.http.problems import documented
from stargs.service.http.requests import refuse_repeats
from stargs.service.rounds.desk import Desk
from stargs.service.rounds.refusing import REFUSALS, respond
from stargs.service.rounds.routes import bidders, bids, keys, rounds


def add_rounds(app: FastAPI, backend: Backend) -> None:
    app.state.desk = desk = Desk(backend)
    backend.upkeep.add(desk.clerk.look)
    if age_seconds := backend.settings.retention_seconds:
        backend.upkeep.add(partial(desk.clerk.delete_older, age_seconds))
    for kind in REFUSALS:
        app.add_exception_handler(kind, respond)
    for router in (bids.router, rounds.router, bidders.router):  # the busiest is matched first
        app.include_router(
            router,
            prefix="/v1",
            dependencies=[*declared(backend.settings), Depends(refuse_repeats)],
            responses=documented(401, 403, 404, 408, 413, 415, 422, 429, 503),
        )
    app.include_router(keys.router, prefix="/v1")
    for router in pages.ROUTERS:
        app.include_router(router, include_in_schema=False)
