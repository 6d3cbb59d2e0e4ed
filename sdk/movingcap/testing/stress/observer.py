"""Notes when a drive does what in a test's undisturbed run."""

import sys
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import wraps
from random import Random
from types import FrameType
from typing import Any, Generic, NamedTuple, TypeVar

from movingcap.testing.simulated import SimulatedDevice
from movingcap.testing.stress import links
from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.cia402 import State
from movingcap_shim.runtime.network import Endpoint
from movingcap_shim.sim import events
from movingcap_shim.sim.clock import MILLISECOND, NEVER
from movingcap_shim.sim.pins import pins_in
from movingcap_shim.sim.trajectory import Trajectory

T = TypeVar("T")
Call = Callable[..., Any]

BOUNCE_TIME = 20 * MILLISECOND
"""Assumption A37: a contact has settled after this."""

_KEPT_PER_PLACE = 12
_USER_INDEXES = range(0x340B, 0x3411)
_CLOCKS = ("time.ticks_ms", "time.ticks_us", "sys.time")
_SENDS = ("mcnet.McNet.write", "refgo.write", "mcdrive.SendEmcyMsg")
_RECEIVES = ("mcnet.McNet.read", "mcnet.McNet.readline", "mcnet.McNet.read_until")
_CALLERS_TOLD_APART = 3


class Places(Generic[T]):
    """What happened, by where in the script. Each place keeps its first and a fair sample."""

    def __init__(self, random: Random) -> None:
        self._random = random
        self._kept: dict[Hashable, list[T]] = {}
        self._counts: dict[Hashable, int] = {}

    def add(self, place: Hashable, item: T) -> None:
        kept = self._kept.setdefault(place, [])
        count = self._counts[place] = self._counts.get(place, 0) + 1
        if count <= _KEPT_PER_PLACE:
            kept.append(item)
        elif (index := self._random.randrange(1, count)) < _KEPT_PER_PLACE:
            kept[index] = item

    def __iter__(self) -> Iterator[list[T]]:
        return iter(self._kept.values())

    def __bool__(self) -> bool:
        return bool(self._kept)


@dataclass
class Motion:
    start: int
    end: int
    trajectory: Trajectory
    may_be_blocked: bool
    """False if the test has an obstacle of its own, or if the axis is looking for one."""
    inputs: int
    """The mask of those that the test holds high as it begins."""
    window: float
    """In increments. So close to its target, the drive reports arrival."""
    peers: list[Endpoint]


@dataclass
class Edge:
    """Of an input that the test or one of its sensors switches."""

    time: int
    pin: int
    high: bool
    looks: list[int]
    """When the script first read the pin after it."""


class Message(NamedTuple):
    time: int
    peers: list[Endpoint]


class Observer:
    def __init__(self, device: SimulatedDevice, random: Random) -> None:
        self.device = device
        self.began = device.timeline.clock.now
        self.motions: Places[Motion] = Places(random)
        self.moves: Places[events.MoveStarted] = Places(random)
        """Those that a soft limit could cut short."""
        self.signals: Places[int] = Places(random)
        """When the script switched an output, printed, or wrote a user object."""
        self.messages: Places[Message] = Places(random)
        self.edges: Places[Edge] = Places(random)
        self.clock_readings: Places[int] = Places(random)
        """Those in the user's own files."""
        self.library_clock_readings: Places[int] = Places(random)
        self.guarded_inputs: set[int] = set()
        """Those that a rule of the test's reads."""
        self.acts: list[int] = []
        """The time of each motion command, signal and message of the script's."""
        self.states = [(self.began, device.sim.controller.state)]
        self.calls: set[str] = set()
        self.objects: set[Address] = set()
        """Those that the script has read or written by number."""
        self.call_count = 0
        self._virtual, self._sim, self._clock = device.virtual, device.sim, device.timeline.clock
        self._motion: Motion | None = None
        self._trajectory = self._sim.axis.demand
        self._external, self._outputs = self._sim.pins.external, self._sim.pins.outputs
        self._unsettled: dict[int, Edge] = {}
        self._written: dict[Address, object] = {}
        self._recent_readers: set[Hashable] = set()
        self._powered_on_at = self._virtual.powered_on_at
        self._virtual.spy = self._spy
        self._sim.journal.subscribe(self._hear)

    def was_enabled(self, time: int) -> bool:
        states = (state for since, state in reversed(self.states) if since < time)
        return next(states, None) is State.OPERATION_ENABLED

    def next_tick(self, time: int) -> int:
        """Of the milliseconds. A wrap at any other instant would shift sound timers."""
        return time + MILLISECOND - (time - self._powered_on_at) % MILLISECOND

    def _spy(self, name: str, function: Call) -> Call:
        note: Callable[[tuple[Any, ...], object], None] | None = {
            "mcdrive.ChkIn": self._read_input,
            "mcdrive.ReadObject": self._read_object,
            "mcdrive.WriteObject": self._wrote_object,
            **dict.fromkeys(_CLOCKS, self._read_clock),
            **dict.fromkeys(_SENDS, self._sent),
            **dict.fromkeys(_RECEIVES, self._received),
        }.get(name)

        @wraps(function)
        def call(*arguments: object, **keywords: object) -> Any:
            self.call_count += 1
            self.calls.add(name)
            answer = function(*arguments, **keywords)
            if note:
                note(arguments, answer)
            return answer

        return call

    def _read_input(self, arguments: tuple[Any, ...], answer: object) -> None:
        if self._unsettled and isinstance(arguments[0], int):
            self._looked_at(arguments[0])

    def _read_object(self, arguments: tuple[Any, ...], answer: object) -> None:
        address = (arguments[0], arguments[1])
        self.objects.add(address)
        if address == at.DIGITAL_INPUTS:
            for pin in list(self._unsettled):
                self._looked_at(pin)

    def _looked_at(self, pin: int) -> None:
        if edge := self._unsettled.get(pin):
            now = self._clock.now
            if now > edge.time + BOUNCE_TIME:
                del self._unsettled[pin]
            elif not edge.looks or now >= edge.looks[-1] + MILLISECOND:
                edge.looks.append(now)

    def _wrote_object(self, arguments: tuple[Any, ...], answer: object) -> None:
        address, value = (arguments[0], arguments[1]), arguments[2]
        self.objects.add(address)
        if address[0] in _USER_INDEXES and self._written.get(address) != value:
            self._written[address] = value
            self._signal(address)

    def _read_clock(self, arguments: tuple[Any, ...], answer: object) -> None:
        # A loop reads the clock in each pass. The first reading after an act starts its timer.
        caller = sys._getframe(2)
        reader = _fingerprint(caller)
        # A power cycle sets the clocks back to 0, so no wrap can be arranged after one.
        if reader in self._recent_readers or self._virtual.powered_on_at != self._powered_on_at:
            return
        self._recent_readers.add(reader)
        source = self.device.source
        in_library = source and caller.f_code.co_filename in source.library_files
        readings = self.library_clock_readings if in_library else self.clock_readings
        readings.add(reader, self._clock.now)

    def _sent(self, arguments: tuple[Any, ...], answer: object) -> None:
        self._signal("message")
        self._received(arguments, True)

    def _received(self, arguments: tuple[Any, ...], answer: object) -> None:
        if answer:
            self._recent_readers.clear()
            message = Message(self._clock.now, links.connected(self._virtual))
            self.messages.add(self._place(), message)

    def _signal(self, what: Hashable) -> None:
        self._act()
        self.signals.add((what, self._place()), self._clock.now)

    def _act(self) -> None:
        self.acts.append(self._clock.now)
        self._recent_readers.clear()

    def _place(self) -> Hashable:
        return tuple(self._virtual.stack())

    def _hear(self, event: events.Event) -> None:
        by_script = self._sim.journal.location is not None
        match event:
            case events.CourseChanged() if self._sim.axis.demand is not self._trajectory:
                self._course_changed(by_script=by_script)
            case events.MoveStarted() if not self._sim.axis.coordinates.rotary:
                self.moves.add(self._place() if by_script else None, event)
            case events.StateChanged(time, state):
                self.states.append((time, state))
            case events.PinsChanged():
                self._pins_changed(event.outputs, by_script=by_script)
            case events.Printed():
                self._signal("print")

    def _course_changed(self, *, by_script: bool) -> None:
        axis, now = self._sim.axis, self._clock.now
        if self._motion:
            self._motion.end, self._motion = min(self._motion.end, now), None
        self._trajectory = trajectory = axis.demand
        if not trajectory.moves_at(now):
            return
        if by_script:
            self._act()
        seeks_contact = self._sim.controller.operation.expects_contact
        self._motion = Motion(
            now,
            NEVER if trajectory.final_velocity else trajectory.end,
            trajectory,
            axis.mechanics.obstacle is None and not seeks_contact,
            self._sim.pins.external,
            self._sim.parameters.physical[at.POSITION_WINDOW],
            links.connected(self._virtual),
        )
        self.motions.add(self._place() if by_script else None, self._motion)

    def _pins_changed(self, outputs: int, *, by_script: bool) -> None:
        for pin in pins_in(outputs ^ self._outputs) if by_script else ():
            self._signal((pin, outputs & at.pin_bit(pin)))
        external = self._sim.pins.external
        for pin in pins_in(external ^ self._external):
            self._recent_readers.clear()
            # Before the first start there is nobody to notice, and a wire has no contact.
            if self._clock.now > self.began and pin not in self.device.wired_inputs:
                high = bool(external & at.pin_bit(pin))
                edge = self._unsettled[pin] = Edge(self._clock.now, pin, high, [])
                self.edges.add((pin, high, self._sim.moving), edge)
        self._external, self._outputs = external, outputs


def _fingerprint(frame: FrameType | None) -> Hashable:
    """Tells calls apart far more cheaply than their lines do."""
    calls: list[tuple[int, int]] = []
    while frame and len(calls) < _CALLERS_TOLD_APART:
        calls.append((id(frame.f_code), frame.f_lasti))
        frame = frame.f_back
    return tuple(calls)
