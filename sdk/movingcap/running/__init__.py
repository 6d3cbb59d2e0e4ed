"""One run of a script on the simulator, as `movingcap run` and `movingcap stress` make it."""
