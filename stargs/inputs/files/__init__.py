"""From a file's bytes to text, to a workbook's cells, or to records."""
