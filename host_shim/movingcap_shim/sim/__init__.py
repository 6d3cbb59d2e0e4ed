"""The simulated drive. It does no I/O and knows no wall clock."""
