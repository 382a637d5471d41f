"""A file as bytes, lines and delimited rows, whatever its compression and encoding."""
