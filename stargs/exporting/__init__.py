"""A view of a settlement as a file: CSV, JSON, a workbook, a calendar or a CCSDS schedule."""
