"""Reads a program's files, with the project's names turned into numbers."""

from functools import cached_property
from pathlib import Path

from movingcap.build.finder import Finder
from movingcap.project.names import MODULE, Names
from movingcap.project.settings import load_project
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.runtime.source import Source


class Sources:
    """Every file of a program has the names that hold for its script."""

    def __init__(
        self, script: Path, firmware: Firmware, finder: Finder, *, tolerant: bool = False
    ) -> None:
        """A name that is misused raises BuildError, unless `tolerant`."""
        self._tolerant = tolerant
        self._script = script
        self._firmware = firmware
        self._finder = finder

    @cached_property
    def _names(self) -> Names:
        return load_project(self._script).names

    def load(self, path: Path) -> Source:
        source = Source.load(path)
        # A file of the user's own with the module's name wins.
        if MODULE.encode() not in source.data or self._finder.find(MODULE):
            return source
        from movingcap.build.folding import fold

        folded = fold(source, self._names, self._firmware, is_imported=path != self._script)
        if folded.error and not self._tolerant:
            raise folded.error
        return folded.source
