"""The kinds of data. Each folder has all that is particular to its kind."""
