"""`python -m workers URL PROCESSES`: the pricing-only worker of a temporary local cluster."""

import sys

from workers.policy import Policy
from workers.worker import run_worker

sys.exit(run_worker(Policy(sys.argv[1], int(sys.argv[2]), kinds=("price",))))
