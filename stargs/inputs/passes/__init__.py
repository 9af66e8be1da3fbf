"""Passes from the reports of other tools, which `--contacts` takes."""
