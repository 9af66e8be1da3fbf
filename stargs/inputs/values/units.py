"""Units as patterns, for text in lower case without spaces or punctuation."""

DEGREES = "deg|degs|degree|degrees"
METRES = "m|meters|metres"
SECONDS = "s|sec|secs|seconds"
MBPS = "mbps|mbits|mbitps|mbitpers"

OTHER_UNITS = (
    "km|ft|feet|rad|radians|percent|pct|[kmt]i?b|gib|gbits?|bytes|[kg]?bps|[kg]bits|mbs|mhz|local"
    "|minutes?|hours"
)
UNITS = f"{DEGREES}|{METRES}|{SECONDS}|{OTHER_UNITS}|w|west|south"
# Time scales and zones other than UTC. STK calls them LCLG, GPSG, TAIG and so on.
OTHER_CLOCKS = (
    "local|lcl[gj]|(gps|tai|tdt|tdb)g?|(utc|gmt)0?[1-9][0-9]*"
    "|[ecmp][sd]t|[cew]es?t|[bijk]st|msk|sgt|hkt|a[ecw][sd]t"
)
# Beside anything but a length of time, "min" is a minimum.
OTHER_DURATIONS = "ms|m|mins?|h|hrs?|slots"
