"""Makes the one file that the drive takes."""

from pathlib import Path

from movingcap_shim.device.firmware import Firmware
from movingcap_shim.runtime.source import Source


def load_script(path: Path, firmware: Firmware) -> Source:
    return Source.load(path)
