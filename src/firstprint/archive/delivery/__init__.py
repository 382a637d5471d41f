"""Where a day's files are, whether all have arrived, and fetching them."""
