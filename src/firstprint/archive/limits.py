"""Limits on input, each far above anything real. Beyond one, a file or row is refused at once."""

MAX_LINE_BYTES = 1024 * 1024
MAX_COLUMNS = 1_000
MAX_TEXT_LENGTH = 10_000
MAX_LINES_IN_A_ROW = 100
MAX_LINES_ABOVE_HEADER = 50
MAX_EMPTY_LINES = 2_000_000  # a spreadsheet can save a million
MAX_BUNDLE_FILES = 20_000
MAX_BUNDLE_DEPTH = 3
MAX_PRICE_DOLLARS = 10_000_000
MAX_SIZE = 10_000_000_000
MAX_WORKBOOK_BYTES = 1_000_000_000
MAX_SHEET_CELLS = 30_000_000

# Market data shrinks 5 to 50 times. The ratio counts only past the floor, as a small file can be all alike.
MAX_EXPANSION = 1_000
EXPANSION_FLOOR_BYTES = 64 * 1024 * 1024
