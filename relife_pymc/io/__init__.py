"""A file or a frame becomes a table of cells. Every reader starts here."""
