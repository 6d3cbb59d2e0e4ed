"""A script as the drive receives it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from movingcap_shim.errors import InputError
from movingcap_shim.location import Location
from movingcap_shim.sim.memory import script_id
from movingcap_shim.textfile import read_text

MAX_SCRIPT_BYTES = 1024 * 1024


@dataclass(frozen=True)
class Source:
    filename: str
    data: bytes
    origins: tuple[Location, ...] = ()
    """Where each line came from, if not from the same line of `filename`."""
    library_files: frozenset[str] = frozenset()
    """What happens in one of these is put down to the user's line that called it."""
    joined_names: Mapping[str, str | None] = field(default_factory=dict, compare=False)
    """The global that a name such as `axis.speed` has become in `data`. None if it was dropped."""

    @classmethod
    def from_text(cls, text: str, filename: str = "<script>") -> "Source":
        data = text.encode("utf-8")
        if len(data) > MAX_SCRIPT_BYTES:
            raise InputError(
                f"{filename} has {len(data):,} bytes, and a script may have {MAX_SCRIPT_BYTES:,}. "
                "Is it the right file?"
            )
        return cls(filename, data)

    @classmethod
    def load(cls, path: Path) -> "Source":
        """Read a script in any common encoding, as UTF-8 with line feeds and no byte-order mark."""
        return cls.from_text(read_text(path).text, str(path))

    @property
    def script_id(self) -> str | None:
        """The text of the `#id` line."""
        return script_id(self.data)

    def locate(self, line: int) -> Location:
        """The user's own file and line for a line of `data`."""
        if 0 < line <= len(self.origins):
            return self.origins[line - 1]
        return Location(self.filename, line)
