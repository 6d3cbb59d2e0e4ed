"""The `cell` fixture."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from movingcap.testing import arguments
from movingcap.testing.drive import Drive
from movingcap.testing.runner import Runner
from movingcap.testing.settings import FilePath, Parameters
from movingcap.testing.timeline import Handle
from movingcap_shim.device import addresses as at
from movingcap_shim.errors import InputError
from movingcap_shim.sim.drive import SimulatedDrive
from movingcap_shim.sim.events import Event, PinsChanged


class Cell(Runner):
    """Several drives on one clock and one network. The test's `drive` is part of it."""

    __slots__ = ()

    def __repr__(self) -> str:
        return f"<Cell of {[device.name for device in self._bench.devices]}>"

    def add(
        self,
        name: str,
        *,
        address: str | None = None,
        script: FilePath | None = None,
        model: str | None = None,
        firmware: str | None = None,
        parameters: Parameters | None = None,
        mechanics: Mapping[str, Any] | None = None,
        uptime_ms: float | None = None,
        stale_ready_ms: float | None = None,
        quirks: Iterable[str] | None = None,
        profile: FilePath | None = None,
    ) -> Drive:
        """Add a drive. Other scripts reach it at `address`, which exists only in memory.

        The other settings are those of the marker, and override it.
        """
        self._timeline.before_acting()
        if not isinstance(name, str) or not name:
            raise InputError(f'a drive needs a name, as in cell.add("lift"), not {name!r}.')
        if address is not None and not (
            isinstance(address, str) and re.fullmatch(r"[A-Za-z0-9._-]{1,253}", address)
        ):
            raise InputError(f"the address must be a host without a port, not {address!r}.")
        settings = self._bench.settings.overridden(
            {
                "script": script,
                "model": model,
                "firmware": firmware,
                "parameters": parameters,
                "mechanics": mechanics,
                "uptime_ms": uptime_ms,
                "stale_ready_ms": stale_ready_ms,
                "quirks": quirks,
                "profile": profile,
            }
        )
        return Drive(self._bench, self._bench.add(name, settings, address), settings)

    def wire(
        self,
        source: Drive,
        output: int | str,
        target: Drive,
        input: int | str,
        *,
        delay_ms: float = 0,
    ) -> Handle:
        """Connect an output to an input. An input with several wires is high if any of them is."""
        timeline, wire = self._timeline, object()
        timeline.before_acting()
        for drive in (source, target):
            if not isinstance(drive, Drive) or drive._bench is not self._bench:
                raise InputError(
                    f"{drive!r} is not a drive of this cell. "
                    "Write wire(drive, output, drive, input)."
                )
        bit = at.pin_bit(arguments.output_pin(output, source._device.names))
        pin = arguments.input_pin(input, target._device.names)
        # Wires in a circle must not stop the clock, so even the shortest takes a microsecond.
        delay = max(1, arguments.duration("delay_ms", delay_ms))
        device = source._device.simulated("be wired by a test")
        level, intact = False, True

        def deliver(high: bool) -> None:
            target._device.hold_input(pin, wire, high and intact)

        def follow(event: Event) -> None:
            nonlocal level
            if type(event) is PinsChanged and bool(event.outputs & bit) != level:
                level = high = not level
                timeline.at(event.time + delay, lambda: deliver(high))

        def attach(sim: SimulatedDrive) -> None:
            nonlocal level
            level = bool(sim.pins.outputs & bit)
            deliver(level)
            sim.journal.subscribe(follow)

        def cut() -> None:
            nonlocal intact
            intact = False
            device.sim.journal.unsubscribe(follow)
            deliver(False)

        target._device.wired_inputs.add(pin)
        device.change(attach)
        return Handle(cut)
