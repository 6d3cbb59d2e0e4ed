"""The EtherCAT variant's process data, exchanged cycle by cycle. There is no wire protocol."""

import struct
from contextlib import suppress

from movingcap_shim.device import addresses as at
from movingcap_shim.device.models import Mode
from movingcap_shim.device.objects import ObjectError, signed32
from movingcap_shim.errors import InputError
from movingcap_shim.sim.drive import SimulatedDrive

# Assumption A15: the application note has 60FDh and 60FEh swapped. CiA 402 makes 60FDh the inputs.
_COMMANDS = {
    "controlword": (at.CONTROLWORD, "H"),
    "target_position": (at.TARGET_POSITION, "i"),
    "target_velocity": (at.TARGET_VELOCITY, "i"),
    "mode": (at.MODE, "b"),
    "max_current": (at.MAX_CURRENT, "H"),
    "outputs": (at.DIGITAL_OUTPUTS, "i"),
}
_FEEDBACK = {
    "statusword": (at.STATUSWORD, "H"),
    "position": (at.POSITION, "i"),
    "velocity": (at.VELOCITY, "i"),
    "mode": (at.MODE_DISPLAY, "b"),
    "current": (at.CURRENT, "h"),
    "inputs": (at.DIGITAL_INPUTS, "i"),
}
_ENTRIES_BY_MAPPING = {1: 6, 2: 4}


class ProcessImage:
    def __init__(self, drive: SimulatedDrive, mapping: int, cycle: int) -> None:
        if Mode.CYCLIC_POSITION not in drive.model.modes:
            raise InputError(f"the {drive.model.name} has no EtherCAT. Use flattrack-ethercat.")
        if mapping not in _ENTRIES_BY_MAPPING:
            raise InputError(f"there is no PDO mapping {mapping}. Choose 1 or 2.")
        if cycle <= 0:
            raise InputError("the cycle time must be above 0.")
        self._drive = drive
        count = _ENTRIES_BY_MAPPING[mapping]
        self.command_names = list(_COMMANDS)[:count]
        self.feedback_names = list(_FEEDBACK)[:count]
        self.command_layout = struct.Struct(
            "<" + "".join(_COMMANDS[name][1] for name in self.command_names)
        )
        self.feedback_layout = struct.Struct(
            "<" + "".join(_FEEDBACK[name][1] for name in self.feedback_names)
        )
        drive.controller.cyclic.cycle = cycle

    def send(self, image: bytes) -> None:
        """The master's outputs. They overwrite what a script wrote to the same objects."""
        if len(image) != self.command_layout.size:
            raise InputError(
                f"this mapping takes {self.command_layout.size} bytes, not {len(image)}."
            )
        values = dict(zip(self.command_names, self.command_layout.unpack(image), strict=True))
        # The controlword goes last, because its edges take over the other values.
        for name in reversed(self.command_names):
            with suppress(ObjectError):
                self._drive.write(_COMMANDS[name][0], values[name])

    def receive(self) -> bytes:
        """The master's inputs."""
        values = (signed32(self._drive.read(_FEEDBACK[name][0])) for name in self.feedback_names)
        return self.feedback_layout.pack(*values)
