"""The stated limits on a market. docs/formats.md lists them for users."""

MAX_TASKS = 1_000_000
MAX_SLOTS = 1_000_000
MAX_STATIONS = 1_000
MAX_SLOT_SECONDS = 86_400
MAX_DEADLINE_SLOT = 2**63 - 1
MAX_ID_CHARACTERS = 256

MAX_ANTENNAS_AT_STATION = 64
MAX_SETUP_SECONDS = 7 * 86_400  # and a minimum contact
# On antennas the engine keeps a value for each slot of an antenna, a satellite and a window.
MAX_ANTENNA_SLOTS = 20_000_000
MAX_SATELLITE_SLOTS = 200_000_000
MAX_WINDOW_SLOTS = 50_000_000
# On antennas, summed over tasks: the slots of antennas that its turn reads. See Workload.
MAX_TASK_ANTENNA_SLOTS = 10_000_000_000
# On antennas: a task's size, and what one link could carry in the whole horizon.
MAX_BYTES = 10**18

# Under the `customer` rule. Each customer costs about 15 selections, each of this effort.
MAX_CUSTOMERS = 1_000
MAX_EFFORT = 100_000

MAX_WHOLE_DIGITS = 15
# Enough for any bandwidth in a schedule, which a later market may list as booked.
MAX_DECIMAL_PLACES = 30
# The largest amount is the bid with which the smallest task would tie the highest score.
MAX_MONEY_WHOLE_DIGITS = 64

# Summed over tasks: the windows of the task's satellite that overlap its lifetime.
MAX_TASK_WINDOWS = 30_000_000

MAX_MARKET_BYTES = 256 * 2**20
MAX_SETTLEMENT_BYTES = 2**30
MAX_NESTING = 16
# Validation would spend a kilobyte on each unknown field.
MAX_FIELDS_IN_OBJECT = 1_000
# An empty list costs three bytes in a file and twenty times that in memory.
MAX_LISTS_AND_OBJECTS = 8_000_000
