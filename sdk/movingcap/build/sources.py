"""Reads a program's files, with the project's names turned into numbers."""

from functools import cached_property
from pathlib import Path

from movingcap.build.finder import Finder
from movingcap.project.names import MODULE, Names
from movingcap.project.settings import load_project
from movingcap_shim.runtime.source import Source


class Sources:
    """Every file of a program has the names that hold for its script."""

    def __init__(
        self, finder: Finder, names: Names | None = None, *, tolerant: bool = False
    ) -> None:
        """A name that is misused raises BuildError, unless `tolerant`."""
        self._tolerant = tolerant
        self._finder = finder
        self._given_names = names

    @cached_property
    def _names(self) -> Names:
        given = self._given_names
        return load_project(self._finder.script).names if given is None else given

    def load(self, path: Path) -> Source:
        return self.with_numbers(Source.load(path), is_imported=path != self._finder.script)

    def with_numbers(self, source: Source, *, is_imported: bool) -> Source:
        # A file of the user's own with the module's name wins.
        if MODULE.encode() not in source.data or self._finder.find(MODULE):
            return source
        from movingcap.build.folding import fold

        folded = fold(source, self._names, self._finder.firmware, is_imported=is_imported)
        if folded.error and not self._tolerant:
            raise folded.error
        return folded.source
