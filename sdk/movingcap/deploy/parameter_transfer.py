"""Reads, compares and writes a drive's parameters."""

from typing import NamedTuple

from movingcap.deploy.drive import NetworkDrive
from movingcap.parameters.selection import Setting
from movingcap_shim.device import addresses as at
from movingcap_shim.device.models import INPUTS, Model
from movingcap_shim.device.objects import ObjectSpec, Role, object_table
from movingcap_shim.errors import MovingCapError, UnreachableError
from movingcap_shim.refgo.client import RefGoError

_INPUT_FUNCTIONS = {(at.INPUT_FUNCTION_BASE + pin, 1) for pin in INPUTS}


class Difference(NamedTuple):
    setting: Setting
    actual: int | None
    """None if the drive lacks the object."""

    def __str__(self) -> str:
        found = "the drive lacks it" if self.actual is None else f"drive {self.actual}"
        return f"{self.setting}: file {self.setting.value}, {found}"


def read_all(drive: NetworkDrive, model: Model) -> tuple[list[tuple[ObjectSpec, int]], list[str]]:
    """Everything that is safe to restore, the scaling first; and what this drive lacks."""
    specs = [spec for spec in object_table(model).values() if spec.role is Role.PARAMETER]
    specs.sort(key=lambda spec: spec.address not in at.SCALING)
    values = [(spec, _read(drive, spec)) for spec in specs]
    lacking = [str(spec) for spec, value in values if value is None]
    return [(spec, value) for spec, value in values if value is not None], lacking


def compare(drive: NetworkDrive, settings: list[Setting]) -> list[Difference]:
    pairs = (Difference(setting, _read(drive, setting.spec)) for setting in settings)
    return [pair for pair in pairs if pair.actual != pair.setting.value]


def write_all(drive: NetworkDrive, settings: list[Setting]) -> list[Difference]:
    """Gives what reads back otherwise, once everything is written."""
    if drive.moving():
        raise MovingCapError("the axis is moving, so nothing was written. Use `movingcap stop`.")
    scaling = [each for each in settings if each.address in at.SCALING]
    rest = [each for each in settings if each.address not in at.SCALING]
    # An input that is already high must not start its function on the old values.
    rest.sort(key=lambda each: each.address in _INPUT_FUNCTIONS)
    try:
        _write(drive, scaling)
        if wrong := compare(drive, scaling):
            raise MovingCapError(
                f"the drive did not take the scaling ({'; '.join(map(str, wrong))}). Nothing "
                "else was written, because positions would have another meaning."
            )
        # One value may be refused until another is there, as with the two soft limits.
        _write(drive, _write(drive, rest))
        return compare(drive, settings)
    except UnreachableError as error:
        raise UnreachableError(
            f"{error}\nOnly some parameters were written, and none stored. Load the file again, "
            "or cycle the power to get the stored ones back."
        ) from None


def _write(drive: NetworkDrive, settings: list[Setting]) -> list[Setting]:
    refused = []
    for setting in settings:
        try:
            drive.write(setting.address, setting.value)
        except RefGoError:
            refused.append(setting)
    return refused


def _read(drive: NetworkDrive, spec: ObjectSpec) -> int | None:
    # A narrow object's bits may come with either sign.
    bits = spec.type.bits
    value = drive.read_if_present(spec.address, range(-(1 << bits - 1), 1 << bits))
    return None if value is None else spec.type.wrap(value)
