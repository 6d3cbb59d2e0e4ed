"""Facts about the drives, as data. Imports nothing else of ours."""
