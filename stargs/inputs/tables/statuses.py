"""The status that AWS Ground Station gives each entry in its list of contacts."""

from collections.abc import Collection

from stargs.inputs.tables.columns import Column
from stargs.inputs.tables.table import Table
from stargs.inputs.values.messages import some

STATUS = Column("contactStatus", ("contactstatus",), required=False, is_niche=True)
CALLED_OFF = ("CANCELLED", "CANCELLING", "AWS_CANCELLED", "FAILED_TO_SCHEDULE")
NOT_BOOKED = (*CALLED_OFF, "AVAILABLE")


def leave_out(table: Table, statuses: Collection[str]) -> None:
    """Take the rows with one of these statuses out of a table, and say so."""
    kept, left = [], []
    for line in table.lines if STATUS in table.header else ():
        status = str(table.header.cell(line, STATUS)).upper()
        if status in statuses:
            left.append(f"{line.place} ({status})")
        else:
            kept.append(line)
    if left:
        table.lines[:] = kept
        table.source.warn(f"left out for their status: {some(left[:10], len(left))}")
