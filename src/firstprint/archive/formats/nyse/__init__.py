"""NYSE's files: Daily TAQ, and the options symbol mapping."""
