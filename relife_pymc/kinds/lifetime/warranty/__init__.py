"""Life data from a Nevada chart of shipments and returns."""
