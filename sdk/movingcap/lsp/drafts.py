"""Lays the editor's unsaved texts over the files on the disk.

The checker and the build find every file from the script's path, and read it through that path. So
a path of the class `DraftPath` is all they need to see the drafts, and nothing is ever written.
"""

import io
import os
from collections.abc import Generator, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, Self

from movingcap.check.watch import Stamp, stamp
from movingcap_shim.errors import InputError
from movingcap_shim.textfile import read_text

BYTE_ORDER_MARK = "\ufeff"

if TYPE_CHECKING:
    _SystemPath = Path
else:
    _SystemPath = type(Path())  # Python 3.11 lets us extend only the system's own class.


@dataclass
class Drafts:
    texts: Mapping[Path, str]
    """By the resolved path."""
    consulted: dict[Path, Stamp] = field(default_factory=dict)
    """The files and folders that were asked for, each as it was just before."""

    @contextmanager
    def laid_over(self, path: Path) -> Iterator["DraftPath"]:
        token = _current.set(self)
        try:
            yield DraftPath(path)
        finally:
            _current.reset(token)

    def consult(self, path: Path) -> Path:
        """The plain, resolved path."""
        plain = Path(os.path.realpath(path))
        if plain not in self.consulted:
            self.consulted[plain] = stamp(plain)
        return plain


_current: ContextVar[Drafts] = ContextVar("drafts")


class DraftPath(_SystemPath):
    """Works only inside `Drafts.laid_over`."""

    def open(self, mode: str = "r", *arguments: Any, **options: Any) -> IO[Any]:  # type: ignore[override]
        drafts = _current.get()
        plain = drafts.consult(self)
        if mode != "rb" or plain not in drafts.texts:
            return plain.open(mode, *arguments, **options)
        return io.BytesIO(_as_saved(drafts.texts[plain], plain))

    def is_file(self, **options: Any) -> bool:
        drafts = _current.get()
        plain = drafts.consult(self)
        return plain in drafts.texts or plain.is_file(**options)

    def iterdir(self) -> Generator[Self, None, None]:
        drafts = _current.get()
        folder = drafts.consult(self)
        entries = set(folder.iterdir())
        entries.update(path for path in drafts.texts if path.parent == folder)
        return (self / entry.name for entry in entries)


def _as_saved(text: str, path: Path) -> bytes:
    """An editor hides a byte-order mark and UTF-16, but saves them again. A rule looks at both."""
    with suppress(InputError):  # A new file has neither.
        saved = read_text(path)
        if saved.encoding.startswith("utf"):
            body = text.removeprefix(BYTE_ORDER_MARK) if saved.byte_order_mark else text
            return saved.byte_order_mark + body.encode(saved.encoding, "replace")
    return text.encode("utf-8", "replace")
