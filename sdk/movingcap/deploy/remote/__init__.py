"""Runs a script on the PC, while a drive on the network moves the axis."""

from movingcap.deploy.remote.run import RemoteRun

__all__ = ["RemoteRun"]
