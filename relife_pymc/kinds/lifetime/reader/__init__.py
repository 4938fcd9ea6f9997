"""Life data from a table."""
