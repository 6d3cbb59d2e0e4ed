"""Streams a drive's console, with tracebacks that name the files on the PC."""

import time
from collections.abc import Iterable, Iterator
from contextlib import closing

from movingcap.deploy import signals
from movingcap.deploy.local_script import LocalScript, Recognition
from movingcap.deploy.session import DriveSession
from movingcap.deploy.tracebacks import HEADING, announces_upload, relocate
from movingcap_shim.errors import MovingCapError
from movingcap_shim.runtime.source import Source

_PATIENCE = 0.2
_HELD_BACK = 0.3
_REGISTER_AGAIN = 3.0


class Follower:
    """Lines are mapped only while it is known which script the drive holds."""

    def __init__(
        self, session: DriveSession, local: LocalScript | None, held: Source | None = None
    ) -> None:
        self._session = session
        self._console = session.console
        self._local = local
        self._held = held
        self._began = time.monotonic()

    def backlog(self, *, following: bool) -> list[str]:
        """A talkative script leaves no pause after it. `follow` can show the rest."""
        lines = self._console.backlog(_HELD_BACK) if following else self._console.backlog()
        # What came before the last upload belongs to another script.
        current = max((n for n, line in enumerate(lines) if announces_upload(line)), default=0)
        return [*lines[:current], *self._mapped(lines[current:])]

    def follow(self, seconds: float | None = None) -> Iterator[str]:
        """The `seconds` include the backlog's."""
        asked = time.monotonic()
        while seconds is None or time.monotonic() - self._began < seconds:
            signals.check()
            if not self._console.heard and time.monotonic() - asked > _REGISTER_AGAIN:
                self._console.register()
                asked = time.monotonic()
            yield from self._mapped(self._console.read(_PATIENCE))

    def _mapped(self, lines: Iterable[str]) -> Iterator[str]:
        asked = False
        for line in lines:
            if announces_upload(line):
                self._held = None
            elif line.endswith(HEADING) and not self._held and not asked:
                self._held, asked = self._identify(), True
            yield relocate(line, self._held) if self._held else line

    def _identify(self) -> Source | None:
        session = self._session
        try:
            with closing(session.drive) as drive, drive.briefly():
                found = Recognition.of(drive.fingerprint(), session.archive, self._local)
        except MovingCapError:
            return None  # The traceback keeps the drive's own line numbers.
        if found.source and not found.is_local:
            session.warn(f"the traceback's lines are those of {found.upload}, as it was then")
        return found.source
