"""Notices changed files. Polling works on network drives too, and a project has few files."""

import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from movingcap_shim.errors import MovingCapError

_POLL_S = 0.25
_POLLS_PER_SEARCH = 8

Stamp = tuple[int, int] | None
"""Differs after a change. None for a file that is not there."""
_Stamps = dict[Path, Stamp]


def changes(find_files: Callable[[], Iterable[Path]]) -> Iterator[None]:
    """Yields at once, and then whenever a file has changed, come or gone."""
    files: set[Path] = set()
    seen: _Stamps | None = None
    while True:
        files = _search(find_files, files)
        for _ in range(_POLLS_PER_SEARCH):
            if (now := _stamps(files)) != seen:
                files = _search(find_files, files)
                # Taken before the check, so that a save during it starts another.
                seen = {path: now.get(path, later) for path, later in _stamps(files).items()}
                yield
            time.sleep(_POLL_S)


def _search(find_files: Callable[[], Iterable[Path]], known: set[Path]) -> set[Path]:
    try:
        return set(find_files())
    except MovingCapError:
        # The check says what is wrong.
        return known


def _stamps(files: set[Path]) -> _Stamps:
    return {path: stamp(path) for path in files}


def stamp(path: Path) -> Stamp:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size
