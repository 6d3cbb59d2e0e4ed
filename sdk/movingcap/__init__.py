"""Tools for MovingCap drive scripts."""
