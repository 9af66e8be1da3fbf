"""Files of orbital elements: TLE and OMM."""
