"""What a trace holds, how it is read back, and how a script is run on it."""
