"""A scenario's defaults. They stand apart from it so that `--help` need not wait for pydantic."""

SEED = 0

# The paper's table.
TASKS = 300
PLANES = 3
SATELLITES_PER_PLANE = 8
STATIONS = 6
SLOTS = 1440
SLOT_SECONDS = 60
BANDWIDTH_MBPS = 80
SIZE_GB = (5, 20)
BID = (50, 100)
SLACK_SLOTS = (30, 90)

# What the paper leaves out.
ALTITUDE_KM = 1200
INCLINATION_DEG = 53
MASK_DEG = 0
EFFICIENCY = 1
RESERVE = 50

# Its stress tests, switched off.
BANDWIDTH_SPREAD = 0
BURST_SHARE = 0
PEAKS = 3
PEAK_WIDTH_SLOTS = 30

# What its model does not have, switched off.
RADIOS = 1
ANTENNAS = 0
SETUP_SECONDS = 0
MIN_CONTACT_SECONDS = 0
RATE_STEPS_DEG = (15, 30)
RATE_SHARES = (1, 1)
