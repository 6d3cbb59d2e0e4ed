"""What follows from a drive's uploads: which version came before, and which one is stored. No I/O.

The drive tells only what it holds. What it has stored, we know only as long as nobody else has
been at it, and a script that we never sent is the sign that somebody has.
"""

from collections.abc import Sequence
from typing import NamedTuple

from movingcap.deploy.archive import Outcome, Upload
from movingcap.deploy.fingerprint import Fingerprint


class Fallback(NamedTuple):
    number: int | None
    autostart: bool


class History:
    def __init__(self, uploads: Sequence[Upload], held: Fingerprint | None) -> None:
        """`held` is None for a drive that does not tell."""
        self._uploads = uploads
        self._held = held
        self._by_number = {upload.number: upload for upload in uploads}

    def get(self, number: int | None) -> Upload | None:
        return self._by_number.get(number or 0)

    def current(self) -> Upload | None:
        """The upload that the drive holds. A test that sent the same bytes does not hide it."""
        if not self._held:
            return self._last_version(skip_dead=False)
        same = [each for each in self._uploads if self._held.stands_for(each.fingerprint)]
        versions = [each for each in same if each.purpose.is_version]
        return next(reversed(versions or same), None)

    def before(self, script: Fingerprint) -> int | None:
        """The number of the version that an upload of `script` follows."""
        version = self.current()
        if not (version and version.purpose.is_version):
            version = self._last_version(skip_dead=False)
        if version and version.fingerprint == script:
            return version.previous
        return version.number if version else None

    def to_roll_back_to(self) -> Upload | None:
        """Each rollback goes one version further back, and never to one that died."""
        current = self.current()
        if not (current and current.purpose.is_version):
            return self._last_version(skip_dead=True)
        earlier = self._earlier(current, current.previous)
        while earlier and (self.died(earlier) or earlier.fingerprint == current.fingerprint):
            earlier = self._earlier(earlier, earlier.previous)
        return earlier

    def stored(self) -> Upload | None:
        """What we stored last, unless the drive has held a stranger's script since."""
        places = [place for place, each in enumerate(self._uploads) if each.stored]
        if not places:
            return None
        since = self._uploads[places[-1] :]
        seen = [self._held, *(each.replaced and Fingerprint(*each.replaced) for each in since[1:])]
        for held in filter(None, seen):
            if not any(held.stands_for(each.fingerprint) for each in since):
                return None
        return since[0]

    def fallback(self, script: Fingerprint, autostart: bool | None) -> Fallback:
        """What to store again if `script` is stored and dies. `autostart` is the drive's now."""
        version = self.stored()
        if not version:
            # What the drive holds is worth having back. But nobody may have meant it to autostart.
            version, autostart = self.current(), False
            if version and (self.died(version) or version.fingerprint == script):
                return Fallback(None, False)
        # One that died is no way back, and neither is the same script if it has never run.
        while version and (
            self.died(version) or (version.fingerprint == script and not self.has_run(version))
        ):
            autostart = version.fallback_autostart
            version = self._earlier(version, version.fallback)
        if not (version and version.purpose.is_version):
            return Fallback(None, False)
        trusted = version.autostart or self.has_run(version)
        return Fallback(version.number, bool(autostart and trusted))

    def _earlier(self, upload: Upload, number: int | None) -> Upload | None:
        return self.get(number) if number and number < upload.number else None

    def _last_version(self, *, skip_dead: bool) -> Upload | None:
        for upload in reversed(self._uploads):
            arrived = upload.purpose.is_version and upload.outcome is not Outcome.UNCONFIRMED
            if arrived and not (skip_dead and self.died(upload)):
                return upload
        return None

    def _outcomes(self, upload: Upload) -> set[Outcome]:
        """Of all the uploads of the same script."""
        return {each.outcome for each in self._uploads if each.fingerprint == upload.fingerprint}

    def has_run(self, upload: Upload) -> bool:
        return Outcome.RAN in self._outcomes(upload)

    def died(self, upload: Upload) -> bool:
        return Outcome.DIED in self._outcomes(upload) and not self.has_run(upload)
