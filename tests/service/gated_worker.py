"""The real `stargs worker`, with gates at which a test can hold a step, or make it misbehave.

Files in the folder $GATES steer it. For STEP in select, price and settle:
hold-STEP holds the step and leaves held-STEP-PID; raise-STEP raises; die-STEP kills the process.
With pass-STEP, only the processes that are held already stay so.
$ENGINE stands in for the engine's version.
"""

import os
import signal
import time
from pathlib import Path

import clearing.engine

GATES = Path(os.environ["GATES"])
CHUNKS = 8


def gated(name, step):
    def run(*arguments):
        if (GATES / f"die-{name}").exists():
            os.kill(os.getpid(), signal.SIGKILL)
        if (GATES / f"raise-{name}").exists():
            raise ArithmeticError("a bid of " + "31337.25")
        if (GATES / f"hold-{name}").exists() and not (GATES / f"pass-{name}").exists():
            (GATES / f"held-{name}-{os.getpid()}").touch()
            while (GATES / f"hold-{name}").exists():
                time.sleep(0.02)
        return step(*arguments)

    return run


def main():
    clearing.engine.ENGINE_VERSION = int(os.environ.get("ENGINE", clearing.engine.ENGINE_VERSION))
    from clearing.engine import ladders, loading, rivals
    from stargs import cli
    from workers import steps

    # It starts sooner so. The few tests that need the other model load it on first use.
    loading.load_every_model = lambda: loading.load_model("best-fit")
    rivals.SelectedByTurn.count_chunks = lambda selected, _: min(len(selected.winners), CHUNKS)
    steps.pipeline.select = gated("select", steps.pipeline.select)
    for pricer in (rivals.RivalPricer, ladders.SelectedByMargin):
        pricer.batches = gated("price", pricer.batches)
    steps.pipeline.settle = gated("settle", steps.pipeline.settle)
    cli.main()


if __name__ == "__main__":
    main()
