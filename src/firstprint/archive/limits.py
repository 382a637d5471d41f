"""Limits on input, each far above anything real. Beyond one, a file or row is refused at once."""

MAX_LINE_BYTES = 1024 * 1024  # bytes in a line
MAX_COLUMNS = 1_000  # columns in a file
MAX_TEXT_LENGTH = 10_000  # bytes in a text value
MAX_LINES_IN_A_ROW = 100  # lines within one quoted row
MAX_LINES_ABOVE_HEADER = 50  # lines above the header
# A spreadsheet can save a million.
MAX_EMPTY_LINES = 2_000_000  # lines that are empty, tiny or all alike
MAX_BUNDLE_FILES = 20_000  # files in a zip or tar
MAX_BUNDLE_DEPTH = 3  # layers of zip or tar, one inside another
MAX_PRICE_DOLLARS = 10_000_000  # dollars in a price
MAX_SIZE = 10_000_000_000  # contracts or shares in a size
MAX_WORKBOOK_BYTES = 1_000_000_000  # bytes in a workbook, once unpacked
MAX_SHEET_CELLS = 30_000_000  # cells in a sheet

# Market data shrinks 5 to 50 times. The ratio counts only past the floor, as a small file can be all alike.
MAX_EXPANSION = 1_000  # times that a compressed file may grow when it is read
EXPANSION_FLOOR_BYTES = 64 * 1024 * 1024  # bytes that it may grow to, whatever the ratio
