"""Plays the EtherCAT master: exchanges the process image with a drive, cycle by cycle."""

import struct
from dataclasses import dataclass

from movingcap.testing import arguments
from movingcap.testing.simulated import SimulatedDevice
from movingcap_shim.device import addresses as at
from movingcap_shim.errors import InputError
from movingcap_shim.sim.process_image import ProcessImage


@dataclass(frozen=True)
class Feedback:
    """The master's inputs at the end of a cycle. Mapping 2 lacks the last two."""

    statusword: int
    position: int
    velocity: int
    mode: int
    current: int | None = None
    inputs: int | None = None


class EtherCatMaster:
    """Made by `drive.ethercat`."""

    __slots__ = ("_commands", "_cycle", "_image", "_timeline")

    def __init__(self, device: SimulatedDevice, mapping: int, cycle: int) -> None:
        device.take_into_use()
        self._image = ProcessImage(device.sim, mapping, cycle)
        self._timeline = device.timeline
        self._cycle = cycle
        present = {
            "target_position": device.sim.position,
            "max_current": device.read(at.MAX_CURRENT),
        }
        self._commands = {name: present.get(name, 0) for name in self._image.command_names}

    def exchange(
        self,
        *,
        controlword: int | None = None,
        target_position: int | None = None,
        target_velocity: int | None = None,
        mode: int | None = None,
        max_current: int | None = None,
        outputs: int | None = None,
    ) -> Feedback:
        """Send the image, let one cycle pass, and read. What is not given keeps its last value."""
        given = {
            "controlword": controlword,
            "target_position": target_position,
            "target_velocity": target_velocity,
            "mode": mode,
            "max_current": max_current,
            "outputs": outputs,
        }
        commands = dict(self._commands)
        for name, value in given.items():
            if value is not None:
                if name not in commands:
                    raise InputError(f"this PDO mapping has no {name}. Use mapping=1.")
                commands[name] = arguments.whole_number(name, value)
        try:
            image = self._image.command_layout.pack(*commands.values())
        except struct.error as error:
            raise InputError(f"a value of {commands} does not fit its object: {error}.") from None
        return Feedback(*self._image.feedback_layout.unpack(self.exchange_bytes(image)))

    def exchange_bytes(self, image: bytes) -> bytes:
        """The same with the raw images, little-endian and in the mapping's order."""
        image = arguments.data(image)
        self._timeline.before_waiting()
        self._image.send(image)
        values = self._image.command_layout.unpack(image)
        self._commands = dict(zip(self._image.command_names, values, strict=True))
        self._timeline.advance(self._timeline.now + self._cycle)
        return self._image.receive()
