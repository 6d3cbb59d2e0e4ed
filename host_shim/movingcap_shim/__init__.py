"""A MovingCap drive on the PC. Internal: the public API is the `movingcap` package."""
