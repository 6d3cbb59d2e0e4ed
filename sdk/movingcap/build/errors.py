"""Why a program's files cannot be joined."""

from movingcap_shim.errors import MovingCapError
from movingcap_shim.location import Location


class BuildError(MovingCapError):
    def __init__(self, location: Location, column: int, detail: str) -> None:
        super().__init__(f"{location.path}:{location.line}: {detail}")
        self.location = location
        self.column = column
        """In characters, from 1."""
        self.detail = detail
