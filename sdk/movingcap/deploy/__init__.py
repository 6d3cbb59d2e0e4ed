"""Works with a drive over its network ports, by the documented requests only.

`session.DriveSession` is the way in, for every command and for `pytest --drive`.
"""
