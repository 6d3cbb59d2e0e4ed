"""Finds out which script a drive holds: a build of a file on the PC, or one from the archive."""

from dataclasses import dataclass, field
from pathlib import Path

from movingcap.build import load_script
from movingcap.build.revision import recent_revisions, stamped
from movingcap.deploy.archive import Archive, Upload
from movingcap.deploy.fingerprint import Fingerprint
from movingcap.project.names import Names
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.errors import InputError, MovingCapError
from movingcap_shim.runtime.source import Source


@dataclass(frozen=True)
class LocalScript:
    path: Path
    firmware: Firmware
    names: Names = field(default_factory=Names)

    def build_matching(self, held: Fingerprint | None, upload: Upload | None) -> Source | None:
        """The file as it is now, built in whichever way gives what the drive holds.

        `upload` is the archive's entry for that. `--revision` may have put any commit into the
        `#id` line, and a commit of other files since then has changed nothing.
        """
        if not held:
            return None
        builds = []
        for minify in (False, True):
            try:
                source = load_script(
                    self.path, upload.built_for if upload else self.firmware, minify=minify
                )
            except MovingCapError:
                continue
            if held.matches(source.data):
                return source
            builds.append(source)
        known = [upload.revision] if upload and upload.revision else recent_revisions(self.path)
        variants = (stamped(source, revision) for source in builds for revision in known)
        return next((each for each in variants if held.matches(each.data)), None)


@dataclass(frozen=True)
class Recognition:
    """What is known of the script that a drive holds."""

    upload: Upload | None = None
    source: Source | None = None
    """With the line map that tracebacks need."""
    is_local: bool = False
    """It is a build of the local script as that is now."""

    @classmethod
    def of(
        cls, held: Fingerprint | None, archive: Archive, local: LocalScript | None
    ) -> "Recognition":
        upload = archive.find(held)
        if source := local and local.build_matching(held, upload):
            return cls(upload, source, is_local=True)
        try:
            return cls(upload, archive.source(upload) if upload else None)
        except InputError as error:
            archive.warn_once(str(error))
            return cls(upload)
