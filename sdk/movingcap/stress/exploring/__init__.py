"""Reaches a script's code: finds the plays that make it do its work, and those that break it."""
