"""The simulated drive. No I/O and no wall clock: time moves only when `Clock` is told to."""
