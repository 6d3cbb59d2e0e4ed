"""Which drive is at the other end: its model and its firmware, as far as it tells."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from movingcap.deploy.drive import NetworkDrive
from movingcap.deploy.sdo import read_text_by_sdo
from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.firmware import Firmware, firmware_of_release
from movingcap_shim.device.models import MODELS, Model
from movingcap_shim.device.object_rows import SIMULATED, product_code
from movingcap_shim.errors import MovingCapError

_VERSION = re.compile(r"v?[0-9]{1,3}\.[0-9]{1,3}\.([0-9]{1,3})\.[0-9]{1,3}\w{0,20}", re.I | re.A)


class WrongModelError(MovingCapError):
    """Positions, limits and some objects mean something else on another model."""


@dataclass(frozen=True)
class Identity:
    models: tuple[Model, ...] = ()
    """Those with the drive's product code. The linear drives share one. Empty if it is unknown."""
    serial: int | None = None
    version: str | None = None
    """100Ah, such as v50.01.10.00."""

    @classmethod
    def read(cls, drive: NetworkDrive) -> "Identity":
        code = drive.read_if_present(at.PRODUCT_CODE)
        models = [model for model in MODELS.values() if product_code(model) == code]
        # Of the linear drives, the one whose device description has that ID comes first.
        models.sort(key=lambda model: model.name != "flattrack")
        version = _VERSION.search(_read_text(drive, at.SOFTWARE_VERSION))
        version = version or _VERSION.search(read_text_by_sdo(drive.target, at.SOFTWARE_VERSION))
        return cls(tuple(models), drive.read_if_present(at.SERIAL_NUMBER), version and version[0])

    @property
    def firmware(self) -> Firmware | None:
        match = _VERSION.fullmatch(self.version or "")
        return firmware_of_release(int(match[1])) if match else None

    @property
    def model_name(self) -> str | None:
        return _either(self.models) if self.models else None

    def model(self, expected: Model) -> Model:
        """`expected`, unless the drive is certainly another."""
        return expected if expected in self.models or not self.models else self.models[0]

    def rules_out(self, models: Sequence[Model]) -> bool:
        return bool(self.models) and set(self.models).isdisjoint(models)

    def judge(self, subject: str, meant_for: Sequence[Model], *, force: bool) -> str | None:
        """What the user should know, if the drive may not be one of `meant_for`.

        Raises WrongModelError if it certainly is not, unless that is forced.
        """
        if not meant_for:
            return f"{subject} names no model, so it is NOT verified that it suits this drive"
        claim = f"{subject} is for a {_either(meant_for)}"
        if not self.models:
            return f"{claim}, which is NOT verified: the drive's product code is not known"
        if self.rules_out(meant_for):
            mismatch = f"{claim}, and by its product code the drive is a {self.model_name}"
            if not force:
                raise WrongModelError(f"{mismatch}. Check the address, or use --force.")
            return f"{mismatch}. Going on, because of --force"
        if not set(self.models) <= set(meant_for):
            return f"{claim}, which is NOT verified: the linear drives share one product code"
        return None


def is_virtual(drive: NetworkDrive) -> bool:
    text = _read_text(drive, at.HARDWARE_VERSION)
    return SIMULATED in (text or read_text_by_sdo(drive.target, at.HARDWARE_VERSION))


def device_name(drive: NetworkDrive) -> str | None:
    """1008h, such as MC349_ETH_AE. It can differ where the product code does not."""
    return read_text_by_sdo(drive.target, at.DEVICE_NAME).strip() or None


def _read_text(drive: NetworkDrive, address: Address) -> str:
    """Empty if RefGo does not give it. Nothing says that it can, or in which form."""
    with suppress(MovingCapError), drive.briefly():
        answer = drive.command("OR{:04X},{:X}".format(*address), repeatable=True) or ""
        if _VERSION.search(answer) or SIMULATED in answer:
            return answer
    return ""


def _either(models: Sequence[Model]) -> str:
    *others, last = (model.name for model in models)
    return f"{', '.join(others)} or {last}" if others else last
