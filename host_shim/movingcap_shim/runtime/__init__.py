"""Runs a script as the drive would, and provides the modules that it imports."""
