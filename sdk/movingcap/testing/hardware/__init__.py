"""`pytest --drive`: the same tests on a real drive, in real time."""
