"""Python runs this at the start of every process of a rig. See gated_worker.py for gates."""

import os
import sys
import time
from pathlib import Path

gates = Path(os.environ["GATES"])

if method := os.environ.get("START_METHOD"):
    import multiprocessing

    multiprocessing.set_start_method(method)

if "--multiprocessing-fork" in sys.orig_argv and (gates / "die-spawned").exists():
    os._exit(7)

if "anyio.to_process" in sys.orig_argv:
    import pickle

    def gated_load(stream, load=pickle.load):
        """How one of the API's pool processes takes each call."""
        call = load(stream)
        if (gates / "hold-parse").exists():
            (gates / f"held-parse-{os.getpid()}").touch()
            while (gates / "hold-parse").exists():
                time.sleep(0.02)
        return call

    pickle.load = gated_load
