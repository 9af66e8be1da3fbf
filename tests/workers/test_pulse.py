import sys
import time

import psutil
import pytest

from tests.service.rig import until
from workers import pool

SPIN = "import time\nend = time.time() + 60\nwhile time.time() < end: pass"


@pytest.mark.skipif(sys.platform != "linux", reason="it pins processes to a core")
def test_a_starved_process_is_not_frozen_and_a_stopped_one_is(monkeypatch):
    monkeypatch.setattr(pool, "FROZEN_SECONDS", 0.1)
    monkeypatch.setattr(pool, "_LOOK_SECONDS", 0.02)
    hog, starved = (psutil.Popen([sys.executable, "-c", SPIN]) for _ in range(2))
    try:
        for process in (hog, starved):
            process.cpu_affinity(psutil.Process().cpu_affinity()[:1])
        starved.nice(19)
        watched = pool.Pulse(starved.pid)
        for _ in range(40):
            assert not watched.is_frozen()
            time.sleep(0.01)
        starved.suspend()
        until(watched.is_frozen)
    finally:
        for process in (hog, starved):
            process.kill()
            process.wait()
