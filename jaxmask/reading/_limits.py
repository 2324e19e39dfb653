"""How much a table may hold. The limits on structures are in their own package."""

MAX_CELL = 100_000  # characters
MAX_COLUMNS = 2_000
MAX_STRUCTURES = 10_000
MAX_UNPACKED = 500_000_000  # bytes in a workbook
MAX_SHEET_CELLS = 50_000_000  # rows times columns, empty cells included
HEAD_ROWS = 200  # the header is sought among these

LONG_CELL = f"a cell is longer than the limit of {MAX_CELL:,} characters. Shorten it, or close a quote that is open."
MANY_COLUMNS = (
    f"there are more than the limit of {MAX_COLUMNS:,} columns. Remove those that the analysis does not need."
)
