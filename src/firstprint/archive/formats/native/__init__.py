"""Reading the native feeds: kinds of table, in-house mappings, and the habits of people and spreadsheets."""
