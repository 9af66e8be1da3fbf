"""The API's pool of processes."""

import json
import logging
import os
import signal
import textwrap
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from clearing.errors import ClearingError
from stargs.service.http.offload import in_own_process
from stargs.service.logs import JsonFormatter


def test_a_process_is_used_again_and_its_death_fails_only_its_own_call():
    first = in_own_process(os.getpid)
    assert in_own_process(os.getpid) == first != os.getpid()
    with pytest.raises(ClearingError, match="ended early"):
        in_own_process(os.kill, first, signal.SIGKILL)
    assert in_own_process(os.getpid) != first


def test_a_fault_is_logged_with_its_place_in_the_process():
    with pytest.raises(ValueError, match="invalid width") as caught:
        in_own_process(textwrap.wrap, "text", width=0)
    record = logging.makeLogRecord({"name": "stargs", "exc_info": (ValueError, caught.value, None)})
    assert "textwrap.py" in json.loads(JsonFormatter().format(record))["stack"][-1]


def test_an_answer_is_whole_though_its_process_is_paused_while_writing():
    child = psutil.Process(in_own_process(os.getpid))
    with ThreadPoolExecutor(1) as caller:
        answer = caller.submit(in_own_process, bytes, 2**25)
        try:
            for _ in range(50_000):
                if not answer.done():
                    child.suspend()
                    child.resume()
            assert len(answer.result(30)) == 2**25
        finally:
            child.kill()
