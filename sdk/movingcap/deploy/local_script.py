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
from movingcap_shim.textfile import read_text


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

    def as_held(self, held: Fingerprint | None) -> Source | None:
        """As `build_matching`, but also for a file that went through the drive's web page.

        That sends the file's own bytes, and git may have changed its line ends since.
        """
        file = read_text(self.path)
        try:
            saved = self.path.read_bytes()
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}.") from None
        for form in (saved, file.text.encode("utf-8")):
            with_line_feeds = form.replace(b"\r\n", b"\n")
            for data in (form, with_line_feeds, with_line_feeds.replace(b"\n", b"\r\n")):
                if held and held.matches(data):
                    return Source(str(self.path.absolute()), data)
        return self.build_matching(held, None)

    def insist_on(self, held: Fingerprint | None) -> Source:
        """For a file that the user says is the script `held`."""
        if source := self.as_held(held):
            return source
        if not held:
            raise MovingCapError(
                f"{self.path} cannot be verified: the drive did not report its script's length "
                "and CRC (3500h). Leave out --script, and keep that file beside the backup."
            )
        raise MovingCapError(
            f"{self.path} is not the machine's script, so nothing was done. That has {held}, and "
            f"this file {Fingerprint.of(Source.load(self.path).data)}. Other line ends and builds "
            "of it do not match either. Look for the version that was uploaded."
        )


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
