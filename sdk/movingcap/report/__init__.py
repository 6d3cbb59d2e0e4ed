"""Shows what a simulated drive did: as one HTML page, or as rows for a spreadsheet."""

from movingcap.report.page import write_report
from movingcap.report.recorder import Recorder

__all__ = ["Recorder", "write_report"]
