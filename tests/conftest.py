import gc
import os
import signal
import sys

import pytest
from hypothesis import HealthCheck, settings

# A developer's own settings, such as STARGS_REDIS_URL, must not steer the tests.
for name in list(os.environ):
    is_kept = name in ("STARGS_TEST_DATA", "STARGS_CACHE_DIR")
    if name.startswith(("STARGS_", "REDIS_URL")) and not is_kept:
        del os.environ[name]

# A run that was started in the background ignores Ctrl-C, and so would every command under test.
signal.signal(signal.SIGINT, signal.default_int_handler)

pytest.register_assert_rewrite("tests.report.reading")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """What the imports made lasts to the end, and each full collection would go through it all."""
    gc.freeze()
    gc.set_threshold(50_000)


def pytest_sessionfinish():
    """Closed only as Python ends, this pool would wait for a thread that no longer runs."""
    if offload := sys.modules.get("stargs.service.http.offload"):
        offload._kept_open.close()
