"""Finds out whether a drive's script is a build of a file on the PC."""

from dataclasses import dataclass
from itertools import product
from pathlib import Path

from movingcap.build import load_script
from movingcap.deploy.fingerprint import Fingerprint
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.errors import MovingCapError
from movingcap_shim.runtime.source import Source


@dataclass(frozen=True)
class LocalScript:
    path: Path
    firmware: Firmware

    def build_matching(self, held: Fingerprint | None) -> Source | None:
        """The file as it is now, built in whichever way gives what the drive holds."""
        for minify, revision in product((False, True), repeat=2) if held else ():
            try:
                source = load_script(self.path, self.firmware, minify=minify, revision=revision)
            except MovingCapError:
                continue
            if held and held.matches(source.data):
                return source
        return None
