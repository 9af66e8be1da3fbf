"""Seeing closed rounds through. Every API process has a closer, so none depends on one process.

A lease only saves two closers from doing the same work. Each step may be repeated by any of them,
from whatever the store holds.
"""

import logging
import secrets
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime

from broker.parts import Gone
from broker.records import Clearing, Idempotency, Order, Submission
from broker.rounds.bids import Bids, Line
from broker.rounds.records import Round
from broker.rounds.script import Changed, Missing
from broker.rounds.store import Rounds
from broker.store import Store, pauses
from clearing.errors import InputError
from stargs.service.http import offload
from stargs.service.http.offload import FEW_BIDS, apart_if
from stargs.service.rounds.amending import LivePlans
from stargs.service.rounds.holdings import less_outages
from stargs.service.rounds.statements import divide, market_with_bids
from workers.policy import faults_logged

logger = logging.getLogger("stargs")

_LEASE_SECONDS = 2
_MOST_BIDS_WARMED = 20_000
_PAUSE_AFTER_FAULT_SECONDS = 1


class Closer:
    def __init__(self, clearings: Store, plans: LivePlans, most_pending: int) -> None:
        self._clearings, self._plans, self._most_pending = clearings, plans, most_pending
        self._rounds, self._bids = Rounds(clearings.redis), Bids(clearings.redis)
        self._line = Line(clearings.redis)
        self._name = secrets.token_hex(8)
        self._at_work: dict[str, threading.Thread] = {}
        self._starting = threading.Lock()

    def look(self) -> None:
        """Take up the rounds that are due. Call it more often than a lease lasts."""
        due = self._rounds.claim(self._name, _LEASE_SECONDS)
        with self._starting:
            self._at_work = {id_: job for id_, job in self._at_work.items() if job.is_alive()}
            # A thread for each, so that a small round does not wait for a large one.
            for round_id in set(due) - set(self._at_work):
                job = threading.Thread(target=self._attend, args=[round_id], daemon=True)
                self._at_work[round_id] = job
                job.start()

    def delete(self, round_id: str) -> None:
        """With its clearing, whose market has the bids too."""
        if (round_ := self._rounds.check_deletable(round_id)).clearing:
            self._clearings.delete(round_.clearing)
        self._rounds.delete(round_id)
        self._plans.forget(round_)
        logger.info("round deleted", extra={"round": round_id})

    def delete_older(self, age_seconds: float) -> None:
        for round_id in self._rounds.expired(age_seconds):
            with suppress(Missing):  # another closer was quicker
                self.delete(round_id)

    def drop_clearing(self, failed: Round) -> None:
        """Of an attempt that is to be made again. Its market has the bids, so it must not stay."""
        if failed.clearing:
            self._let_go(failed.clearing)
            self._clearings.delete(failed.clearing)

    def see_through(self, round_id: str) -> None:
        """Returns once the round has ended, or at once if it is open."""
        round_, pause_seconds = self._rounds.find(round_id), pauses()
        while round_.state == "closed":
            if round_.clearing is None and not self._line.holds_up(round_id):
                round_, pause_seconds = self._submit(round_id), pauses()
            else:
                time.sleep(next(pause_seconds))
                round_ = self._follow(round_) if round_.clearing else self._rounds.find(round_id)
        if round_.ended:
            # By its key, since a round may be cancelled before it has heard of its clearing.
            if clearing := self._clearings.earlier(_idempotency(round_)):
                self._let_go(clearing.id)
            self._rounds.finish(round_id)
            logger.info(f"round {round_.state}", extra={"round": round_id})

    def _attend(self, round_id: str) -> None:
        try:
            with faults_logged(self._clearings, "round delayed"):
                self.see_through(round_id)
                self._warm_up(round_id)
                return
        except Exception:
            logger.exception("round delayed", extra={"round": round_id})
        time.sleep(_PAUSE_AFTER_FAULT_SECONDS)

    def _warm_up(self, round_id: str) -> None:
        """So that the first event need not wait. A larger plan would hold up other requests."""
        with suppress(Missing, Gone):
            round_ = self._rounds.find(round_id)
            is_live = round_.state == "settled" and round_.end > datetime.now(UTC)
            if is_live and round_.on_antennas and FEW_BIDS < round_.bids <= _MOST_BIDS_WARMED:
                self._plans.prepare(round_)

    def _submit(self, round_id: str) -> Round:
        round_ = self._rounds.find(round_id)  # again, now that its bids are final
        if round_.state != "closed" or round_.clearing:
            return round_
        offered = self._rounds.market(round_.id)
        is_large = round_.bids > FEW_BIDS or not offload.is_small(offered)
        if outages := self._plans.holdings.outages(round_):
            offered = apart_if(is_large, less_outages)(offered, outages)
        entries = self._bids.entries(round_.id)
        submission = Submission(
            apart_if(is_large, market_with_bids)(offered, round_, entries),
            Order(**round_.model_dump(), tasks=round_.bids),
            idempotency=_idempotency(round_),
            time_limit_seconds=round_.time_limit_seconds,
            held=True,
        )
        # Room for this was asked for as the bids came in, so it is not asked for again.
        clearing = self._clearings.submit(submission, self._most_pending)
        round_ = self._rounds.attach(round_, clearing.id)
        if round_.clearing == clearing.id:
            logger.info("round closed", extra={"round": round_.id, "clearing": clearing.id})
        else:
            self._let_go(clearing.id)
        return round_

    def _follow(self, round_: Round) -> Round:
        clearing = self._clearings.clearing(str(round_.clearing))
        if clearing is None:
            return self._rounds.fail(round_, "its clearing is no longer in Redis")
        if clearing.state == "failed":
            return self._rounds.fail(round_, f"its clearing failed: {clearing.error}")
        if clearing.state == "cancelled":
            return self._rounds.cancel(round_.id)
        if clearing.state != "settled":
            return self._rounds.find(round_.id)
        try:
            return self._publish(round_, clearing)
        except InputError as error:
            return self._rounds.fail(round_, f"its settlement cannot be read: {error}")

    def _publish(self, round_: Round, clearing: Clearing) -> Round:
        market = self._clearings.market(clearing.id)
        settlement = self._clearings.settlement(clearing.id)
        summary, shares = apart_if(not offload.is_small(market), divide)(
            round_, self._plans.keyring.signer, self._bids.entries(round_.id), market, settlement
        )
        for share in shares:
            self._rounds.store_private(round_.id, *share)
        if round_.on_antennas and self._plans.holdings.outages(round_):
            self._plans.prepare(round_, settlement)
        while True:
            with suppress(Changed):
                return self._settle(round_, settlement, summary)

    def _settle(self, round_: Round, settlement: bytes, summary: dict[str, str]) -> Round:
        """In the same step its plan learns of every outage, also of those since its close."""
        with self._plans.work() as work:
            if (now := self._rounds.find(round_.id)).state != "closed":
                return now
            if round_.on_antennas and (outages := self._plans.holdings.outages(round_)):
                work.apply_outages(round_, outages, settlement)
            return self._rounds.settle(round_.id, settlement, summary, work.sealed())

    def _let_go(self, clearing_id: str) -> None:
        self._clearings.cancel(clearing_id)
        self._clearings.release(clearing_id)


def _idempotency(round_: Round) -> Idempotency:
    """Every closer submits under this key, which no client can guess, so there is one clearing."""
    attempt = f" {round_.retries}" if round_.retries else ""
    return Idempotency(f"round {round_.secret}{attempt}", round_.id)
