"""The stations' schedules, and whether one more task fits them."""
