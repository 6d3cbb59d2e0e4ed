"""Finds out what a running script listens to: inputs, objects, sockets and the RefGo port."""

from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple

from movingcap_shim.device import addresses as at
from movingcap_shim.device.models import INPUTS, HomingMethod, Mode
from movingcap_shim.runtime.modules.environment import Poll
from movingcap_shim.runtime.modules.framing import LineMode
from movingcap_shim.runtime.modules.mcnet import socket_of
from movingcap_shim.runtime.network import Role
from movingcap_shim.runtime.virtual_drive import VirtualDrive
from movingcap_shim.sim.clock import MILLISECOND
from movingcap_shim.sim.modes.homing import switch_input
from movingcap_shim.sim.pins import pins_in

Call = Callable[..., Any]

_SOCKET = "mcnet.McNet."
_POLLS = ("is_connected", "in_waiting", "read", "readline", "read_until")


class Link(NamedTuple):
    """A socket, or the RefGo port, and how the script cuts what arrives into messages."""

    port: int
    """0 for RefGo."""
    role: Role | None = None
    is_text: bool = True
    start: bytes = b""
    end: bytes | None = None
    """None where the script looks for the end by itself."""
    length: int = 0
    """How many bytes it asks for at once, if it says."""


REFGO = Link(0, end=b"")


class Surface(NamedTuple):
    """What the script has looked at within some span of time."""

    pins: tuple[int, ...] = ()
    objects: tuple[at.Address, ...] = ()
    links: tuple[Link, ...] = ()

    @property
    def user_objects(self) -> list[at.Address]:
        return [address for address in self.objects if address[0] in at.USER_INDEXES]

    @property
    def faces_outside(self) -> bool:
        return bool(self.pins or self.links or self.user_objects or at.TEMPERATURE in self.objects)

    @property
    def feels_force(self) -> bool:
        return at.CURRENT in self.objects or at.FOLLOWING_ERROR in self.objects

    def __or__(self, other: "Surface") -> "Surface":
        return Surface(
            tuple(sorted({*self.pins, *other.pins})),
            tuple(sorted({*self.objects, *other.objects})),
            tuple(dict.fromkeys((*self.links, *other.links))),
        )


class Scout:
    """The runtime keeps when each input and object was last read, so only sockets need a spy."""

    def __init__(self, drive: VirtualDrive) -> None:
        self.waited = 0
        """Milliseconds spent in `readline`, which polls without running a line of the script."""
        self._drive = drive
        self._calls: dict[tuple[object, str, object], int] = {}

    def spy(self, name: str, function: Call) -> Call:
        method, clock = name.removeprefix(_SOCKET), self._drive.sim.clock
        if not (name.startswith(_SOCKET) and method in _POLLS):
            return function

        @wraps(function)
        def poll(*arguments: object, **keywords: object) -> Any:
            net, *rest = arguments or (None,)
            key = net, method, rest[0] if rest and isinstance(rest[0], int | str | bytes) else None
            self._calls[key] = began = clock.now
            answer = function(*arguments, **keywords)
            self._calls[key] = clock.now
            self.waited += (clock.now - began) // MILLISECOND
            return answer

        return poll

    def surface(self, since: int) -> Surface:
        script, sim = self._drive.script, self._drive.sim
        if not script:
            return Surface()
        environment = script.environment
        objects = sorted(address for address, time in environment.reads.items() if time >= since)
        pins = {pin for pin in INPUTS if environment.input_polls[pin] >= since}
        if at.DIGITAL_INPUTS in objects:
            pins.update(sim.model.inputs)
        # The drive's own input functions move and stop the axis under the script's feet.
        pins.update(pin for pin in INPUTS if any(sim.pins.input_functions.functions(pin)))
        values = sim.parameters.values
        if (values[at.MODE], values[at.HOMING_METHOD]) == (Mode.HOMING, HomingMethod.SWITCH):
            pins.update({switch_input(values)}.intersection(INPUTS))
        pins -= {switch.input for switch in sim.axis.mechanics.switches}
        if sim.model.combined_pins:
            pins -= set(pins_in(sim.pins.outputs))
        links = self._links(since)
        if environment.polls[Poll.REFGO] >= since and self._drive.refgo_port.tap:
            links.append(REFGO)
        return Surface(tuple(sorted(pins)), tuple(objects), tuple(links))

    def _links(self, since: int) -> list[Link]:
        """One for each socket. The call that tells most about its frames decides."""
        links: dict[int, Link] = {}
        recent = [key for key, time in self._calls.items() if time >= since or self._waits_in(key)]
        for net, method, argument in sorted(recent, key=lambda key: _POLLS.index(key[1])):
            endpoint, mode = socket_of(net)
            if endpoint:
                link = Link(endpoint.port, endpoint.role, mode.text_mode > 0)
                links[endpoint.port] = _framed(link, method, argument, mode)
        return list(links.values())

    def _waits_in(self, key: tuple[object, str, object]) -> bool:
        _, mode = socket_of(key[0])
        waited = self._drive.sim.clock.now - self._calls[key]
        return key[1] == "readline" and waited <= mode.timeout_ms * MILLISECOND


def _framed(link: Link, method: str, argument: object, mode: LineMode) -> Link:
    if method == "readline":
        start, end = (bytes([marker]) if marker else b"" for marker in (mode.start, mode.end))
        return link._replace(
            start=start, end=end, length=mode.min_len or (0 if end else mode.max_len)
        )
    if method == "read_until":
        marker = argument.encode("latin-1", "replace") if isinstance(argument, str) else argument
        return link._replace(end=marker if isinstance(marker, bytes) else b"\n")
    if method == "read" and isinstance(argument, int):
        return link._replace(length=max(0, int(argument)))
    return link
