"""Finds what would fail or surprise on the drive, with no drive."""

from movingcap.check.checker import check_file
from movingcap.check.finding import Finding, Severity

__all__ = ["Finding", "Severity", "check_file"]
