"""Requests that wait: long polls, and uploads that stall."""

import asyncio
from types import SimpleNamespace

import pytest
from fastapi import HTTPException, Request

from stargs.service.http import requests
from stargs.service.http.backend import Watch


def test_long_polls_share_each_look_and_wake_only_for_their_own_clearing():
    looks = []

    async def pending_ids():
        looks.append(None)
        return {"slow", "quick"} if len(looks) < 3 else {"slow"}

    async def poll():
        watch = Watch(pending_ids)
        slow = asyncio.create_task(watch.wait("slow", 60))
        await asyncio.gather(*(watch.wait("quick", 60) for _ in range(200)))
        assert not slow.done()

    asyncio.run(poll())
    assert 3 <= len(looks) < 10


def test_a_stalled_upload_gives_back_its_room(monkeypatch):
    monkeypatch.setattr(requests, "_MAX_SILENCE_SECONDS", 0.01)
    backend, events = SimpleNamespace(body_bytes=0), asyncio.Queue()
    events.put_nowait({"type": "http.request", "body": b"{", "more_body": True})
    request = Request({"type": "http", "headers": []}, events.get)
    with pytest.raises(HTTPException) as refusal:
        asyncio.run(requests.read_body(backend, request).__aenter__())
    assert (refusal.value.status_code, backend.body_bytes) == (408, 0)
