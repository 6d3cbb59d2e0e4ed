"""Works with a drive over its network ports, by the documented requests only."""
