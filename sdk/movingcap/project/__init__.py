"""A user's project: its settings, and the files that we write into it."""
