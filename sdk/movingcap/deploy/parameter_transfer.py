"""Reads, compares and writes a drive's parameters. The session decides when that is safe."""

from collections.abc import Iterable
from typing import NamedTuple

from movingcap.deploy.drive import NetworkDrive
from movingcap.parameters.selection import Setting
from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.models import Model
from movingcap_shim.device.objects import ObjectSpec, Quantity, Role, object_table
from movingcap_shim.device.units import Scaling
from movingcap_shim.errors import MovingCapError
from movingcap_shim.refgo.client import RefGoError
from movingcap_shim.sim.input_functions import starts_motion


class Difference(NamedTuple):
    setting: Setting
    actual: int | None
    """None if the drive lacks the object."""
    rounded: bool = False
    """It is a speed, and the drive has only rounded it to whole motor rpm."""

    @property
    def excused(self) -> bool:
        """The drive has done all it can: an object that we do not know may well not exist."""
        return self.rounded or (self.actual is None and not self.setting.known)

    def __str__(self) -> str:
        found = "the drive lacks it" if self.actual is None else f"drive {self.actual}"
        why = ", rounded to whole rpm" if self.rounded else ""
        return f"{self.setting}: file {self.setting.value}, {found}{why}"


def parameters_of(model: Model) -> list[ObjectSpec]:
    """Everything that is safe to restore, the scaling first."""
    specs = [spec for spec in object_table(model).values() if spec.role is Role.PARAMETER]
    return sorted(specs, key=lambda spec: spec.address not in at.SCALING)


def read_settings(drive: NetworkDrive, specs: Iterable[ObjectSpec]) -> list[Setting]:
    """Without those that the drive lacks."""
    values = ((spec, _read(drive, spec)) for spec in specs)
    return [Setting(spec, value) for spec, value in values if value is not None]


def without_placeholders(settings: list[Setting]) -> list[Setting]:
    """A virtual drive has no tuning but what somebody has put there. The rest must not travel."""
    return [s for s in settings if s.spec.modelled or s.value not in (0, s.spec.default)]


def compare(drive: NetworkDrive, model: Model, settings: list[Setting]) -> list[Difference]:
    pairs = (Difference(setting, _read(drive, setting.spec)) for setting in settings)
    return [
        pair._replace(rounded=_is_rounded(drive, model, pair))
        for pair in pairs
        if pair.actual != pair.setting.value
    ]


def moving_inputs(drive: NetworkDrive, model: Model) -> list[Setting]:
    """The functions that can start a move, with the result registers that writing them clears."""
    table = object_table(model)
    functions = read_settings(drive, (table[address] for address in at.INPUT_FUNCTIONS))
    armed = [each for each in functions if starts_motion(each.value)]
    indexes = {each.address[0] for each in armed}
    return armed + read_settings(drive, (table[a] for a in at.INPUT_RESULTS if a[0] in indexes))


def disarm(drive: NetworkDrive, settings: list[Setting]) -> set[int]:
    """Switch off those of the inputs' functions that can start a move. Gives their indexes."""
    armed = [s for s in settings if s.address in at.INPUT_FUNCTIONS and starts_motion(s.value)]
    for each in armed:
        drive.write(each.address, 0)
    return {each.address[0] for each in armed}


def write_all(
    drive: NetworkDrive, model: Model, wanted: list[Setting], present: list[Setting]
) -> list[Difference]:
    """Change `present` into `wanted`. Gives what reads back otherwise, once all is written.

    What is right already is not written, since some writes have side effects.
    """
    now = {each.address: each.value for each in present}
    changed = {each.address for each in wanted if each.value != now.get(each.address)}
    if not changed:
        return []
    # An edge at an input must not start a move on half of the new values.
    rewired = disarm(drive, present) | {a[0] for a in changed if a in at.INPUT_FUNCTIONS}
    rescaled = any(address in at.SCALING for address in changed)

    def is_due(setting: Setting) -> bool:
        address = setting.address
        if address in at.INPUT_FUNCTIONS or address in at.INPUT_RESULTS:
            return address in changed or (address[0] in rewired and setting.value != 0)
        return address in changed or (rescaled and setting.spec.quantity is not None)

    due = sorted(filter(is_due, wanted), key=lambda each: at.writing_rank(each.address))
    scaling = [each for each in due if each.address in at.SCALING]
    _write(drive, scaling)
    if wrong := compare(drive, model, scaling):
        raise MovingCapError(
            f"the drive did not take the scaling ({'; '.join(map(str, wrong))}), without which "
            "positions would have another meaning."
        )
    ordinary = [each for each in due if at.writing_rank(each.address) == at.ORDINARY_RANK]
    # One value may be refused until another is there, as with the two soft limits.
    _write(drive, _write(drive, ordinary))
    _write(drive, [each for each in due if at.writing_rank(each.address) > at.ORDINARY_RANK])
    return compare(drive, model, wanted)


def changes(address: Address, wanted: list[Setting], present: list[Setting]) -> bool:
    return any(each.address == address and each not in present for each in wanted)


def _write(drive: NetworkDrive, settings: list[Setting]) -> list[Setting]:
    """Gives those that were refused. Reading back tells the user of them."""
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


def _is_rounded(drive: NetworkDrive, model: Model, pair: Difference) -> bool:
    if model.linear or pair.actual is None or pair.setting.spec.quantity is not Quantity.VELOCITY:
        return False
    table = object_table(model)
    values = tuple(each.value for each in read_settings(drive, map(table.__getitem__, at.SCALING)))
    if len(values) < len(at.SCALING) or not all(values):
        return False
    scaling = Scaling.of(values, linear=False)
    one_rpm = scaling.rpm / scaling.velocity
    is_whole = abs(round(pair.actual / one_rpm) * one_rpm - pair.actual) < 1
    return is_whole and abs(pair.actual - pair.setting.value) < one_rpm
