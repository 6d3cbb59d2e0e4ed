"""Chooses a test's disturbances from what its drives did undisturbed, the most promising first.

The kinds take turns, and within a kind the places in the script do. So a line that runs once is not
drowned by one that runs a thousand times. Each test shuffles the places in its own way, and so the
tests of a suite make up for what each other's budget leaves out.
"""

from bisect import bisect_right
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise
from random import Random
from typing import NamedTuple, TypeVar

from movingcap.running.scenario import STALE_TIME
from movingcap.stress.turns import in_turn
from movingcap.testing.stress.disturbances import (
    STOPS,
    Block,
    Bounce,
    Disconnect,
    Disturbance,
    DriveFault,
    Kind,
    OtherReading,
    Silence,
    SoftLimit,
    StaleReady,
    Stop,
    Switch,
    Wrap,
)
from movingcap.testing.stress.observer import Edge, Motion, Observer
from movingcap_shim.device import addresses as at
from movingcap_shim.device import quirks
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.faults import FAULTS
from movingcap_shim.runtime.network import Endpoint, Role
from movingcap_shim.sim.clock import MILLISECOND, SECOND

T = TypeVar("T")
Attempt = tuple[Disturbance, ...]
"""The disturbances of one run."""
Stream = Iterator[Disturbance]

_BLIND_TIME = 2 * MILLISECOND
"""From a script's last look to its act. No script can allow for what happens in between."""
_LONGEST_BURST = 20 * MILLISECOND
_FAULT_LASTS = 2 * SECOND
_GLITCH = MILLISECOND
_PAUSES_TRIED = _TROUBLES_AT_A_WRAP = 12
_LAST_FEED = 20 * MILLISECOND
"""By then a script has read the last message of a lost peer."""
_FAULTS = [each for each in FAULTS.values() if not (each.is_warning or each.needs_power_cycle)]

_MOTION_CALLS = {f"mcdrive.Go{name}" for name in ("PosAbs", "PosRel", "Vel", "Home")}
_REFGO = "refgo.cmd"


class _Need(NamedTuple):
    """What a script has to use in order to notice a quirk."""

    calls: Collection[str] = ()
    objects: Collection[Address] = ()
    shows_after_a_stop: bool = False


_NEEDS = {
    quirks.NO_MOVING_BIT: _Need(
        ("mcdrive.ChkMoving", "mcdrive.ReadStatusword", _REFGO), [at.STATUSWORD]
    ),
    quirks.HIDDEN_DISCONNECT: _Need(["mcnet.McNet.is_connected", "mcnet.McNet.write"]),
    quirks.RELATIVE_FROM_POSITION: _Need(
        ("mcdrive.GoPosRel", "mcdrive.WriteControl", _REFGO), shows_after_a_stop=True
    ),
    quirks.COMMANDS_ENABLE: _Need(_MOTION_CALLS, shows_after_a_stop=True),
    quirks.ROUNDED_SPEEDS: _Need((*_MOTION_CALLS, _REFGO), [at.PROFILE_VELOCITY]),
    quirks.NO_RESCALING: _Need([_REFGO], at.SCALING),
    quirks.QUICK_STOP_NOT_LATCHED: _Need([_REFGO], [at.QUICK_STOP_OPTION]),
    quirks.AUTOSTART_READ_ONLY: _Need([_REFGO]),
    quirks.NO_REFGO_STRINGS: _Need([_REFGO]),
    quirks.CRLF_APPENDED: _Need(objects=(at.SCRIPT_LENGTH, at.SCRIPT_CRC)),
    # These concern only the drive's clients.
    quirks.HTTP_REDIRECT: _Need(),
    quirks.DOUBLE_PROMPT: _Need(),
    quirks.LATE_BACKLOG: _Need(),
    quirks.ONE_REFGO_CLIENT: _Need(),
}
"""A quirk that is not listed is tried on every script."""


def plan(
    observers: Sequence[Observer], end: int, kinds: Collection[Kind], random: Random
) -> Iterator[Attempt]:
    """All that is worth trying in a test that lasts until `end`."""
    acts = sorted(time for observer in observers for time in observer.acts)
    planners = [_Planner(each, acts, end, random, named=len(observers) > 1) for each in observers]
    streams = {
        kind: in_turn([each.attempts(kind) for each in random.sample(planners, len(planners))])
        for kind in Kind
        if kind in kinds
    }
    # Faults come first, and twice in each round, since they are what a machine meets most.
    order = (Kind.FAULT, *random.sample(list(Kind), len(Kind)))
    turns = [streams[kind] for kind in order if kind in kinds]
    seen: set[Attempt] = set()
    for attempt in in_turn(turns):
        if attempt not in seen and all(each.kind in kinds for each in attempt):
            seen.add(attempt)
            yield attempt


class _Planner:
    """For one drive."""

    def __init__(
        self, observer: Observer, acts: list[int], end: int, random: Random, *, named: bool
    ) -> None:
        self._seen = observer
        self._acts = acts
        self._end = end
        self._random = random
        self._drive = observer.device.name if named else None

    def attempts(self, kind: Kind) -> Iterator[Attempt]:
        makers: dict[Kind, Callable[[], Stream]] = {
            Kind.FAULT: self._faults,
            Kind.STOP: self._stops,
            Kind.BLOCK: self._blocks,
            Kind.LIMIT: self._limits,
            Kind.BOUNCE: self._bounces,
            Kind.SWITCH: self._switches,
            Kind.DISCONNECT: lambda: self._losses(Disconnect),
            Kind.SILENCE: lambda: self._losses(Silence),
            Kind.STALE_READY: self._stale_bits,
        }
        if kind is Kind.QUIRK:
            return self._quirks()
        if kind is Kind.WRAP:
            return self._wraps()
        return ((self._own(each),) for each in makers[kind]() if each.time <= self._end)

    def _own(self, disturbance: Disturbance) -> Disturbance:
        return replace(disturbance, drive=self._drive)

    def _faults(self) -> Stream:
        for time, variant in self._varied(self._instants(), variants=3):
            lasting, until = variant > 0, time + _FAULT_LASTS if variant == 2 else None
            yield DriveFault(time, self._random.choice(_FAULTS), lasting, until)

    def _stops(self) -> Iterator[Stop]:
        ways = list(STOPS.values())
        places = [list(filter(self._seen.was_enabled, times)) for times in self._instants()]
        for time, variant in self._varied(places, variants=len(ways)):
            yield Stop(time, ways[variant])

    def _blocks(self) -> Stream:
        axis = self._seen.device.sim.axis
        shares = (0.5, 0.85, 0.25)
        places = [[each for each in kept if each.may_be_blocked] for kept in self._seen.motions]
        for motion, variant in self._varied(places, variants=len(shares), rotated=False):
            time = self._during(motion, shares[variant] / 2)
            trajectory = motion.trajectory
            ahead = trajectory.at(self._during(motion, shares[variant]))[0]
            position = round(axis.to_world(ahead))
            short_by = abs(trajectory.final_position - ahead)
            if position != round(axis.to_world(trajectory.at(time)[0])) and (
                trajectory.final_velocity or short_by > 2 * motion.window
            ):
                yield Block(time, position)

    def _limits(self) -> Stream:
        shares = (0.5, 0.9)
        for move, variant in self._varied(list(self._seen.moves), len(shares), rotated=False):
            position = round(move.start + (move.target - move.start) * shares[variant])
            if position not in (move.start, move.target):
                yield SoftLimit(move.time, position, upper=move.target > move.start)

    def _switches(self) -> Stream:
        """Only the rules tell which inputs protect something, and which merely give orders."""
        device = self._seen.device
        own = {switch.input for switch in device.sim.axis.mechanics.switches}
        pins = self._seen.guarded_inputs - device.wired_inputs - device.sensed_inputs - own
        places = [
            [
                Switch(self._quiet(self._middle(motion)), pin, not motion.inputs & at.pin_bit(pin))
                for motion in kept
            ]
            for kept in self._seen.motions
            for pin in sorted(pins)
        ]
        return (switch for switch, _ in self._varied(self._shuffled(places), variants=1))

    def _bounces(self) -> Stream:
        for edge, variant in self._varied(list(self._seen.edges), variants=2, rotated=False):
            time = _bounce_time(edge, late=bool(variant))
            yield Bounce(time, edge.pin, not edge.high, time + _GLITCH)

    def _wraps(self) -> Iterator[Attempt]:
        """The user's own timers come first, since the library's are tested."""
        seen = self._seen

        def after(time: int) -> Disturbance:
            return self._own(Wrap(seen.next_tick(time)))

        places = self._shuffled(seen.clock_readings) + self._shuffled(seen.library_clock_readings)
        alone = ((after(time),) for time, _ in self._varied(places, variants=1))
        if not seen.clock_readings:
            return alone
        # A timeout or a watchdog shows its fault only when it is needed.
        switching_off = (stop for stop in self._stops() if stop.way is STOPS["switch_off"])
        troubles = islice(in_turn([self._losses(Silence), switching_off]), _TROUBLES_AT_A_WRAP)
        needed = ((after(each.time + _LAST_FEED), self._own(each)) for each in troubles)
        return in_turn([alone, needed])

    def _losses(self, make: type[Disconnect | Silence]) -> Stream:
        def at_peers(time: int, peers: list[Endpoint]) -> list[Disturbance]:
            # UDP has no connection that could be closed.
            ports = (each.port for each in peers if make is Silence or each.role is not Role.UDP)
            return [make(self._quiet(time), port) for port in ports]

        moving = [
            [loss for motion in kept for loss in at_peers(self._middle(motion), motion.peers)]
            for kept in self._seen.motions
        ]
        talking = [
            [loss for time, peers in kept for loss in at_peers(time + MILLISECOND, peers)]
            for kept in self._seen.messages
        ]
        return (loss for loss, _ in self._varied([*moving, *self._shuffled(talking)], variants=1))

    def _stale_bits(self) -> Stream:
        # On a rotary model, a hardware test of the vendor's relies on the bit falling at once.
        scenario = self._seen.device.scenario
        if self._seen.motions and scenario.model.linear and not scenario.stale_ready:
            yield StaleReady(0, STALE_TIME)

    def _quirks(self) -> Iterator[Attempt]:
        """For all drives at once, as those of one machine are likely to share a firmware."""
        seen, alone, with_a_stop = self._seen, list[Attempt](), list[Attempt]()
        for quirk in self._shuffled(quirks.QUIRKS.values()):
            need = _NEEDS.get(quirk)
            if quirk in seen.device.scenario.quirks or (
                need and seen.calls.isdisjoint(need.calls) and seen.objects.isdisjoint(need.objects)
            ):
                continue
            alone.append((OtherReading(0, quirk),))
            if need and need.shows_after_a_stop:
                with_a_stop += ((*alone[-1], self._own(stop)) for stop in islice(self._stops(), 3))
        return iter([*alone, *with_a_stop])

    def _instants(self) -> list[list[int]]:
        """For each place, when a fault or a stop could mislead the script there."""
        seen, soon = self._seen, _BLIND_TIME + MILLISECOND
        edges = [[edge.time for edge in kept] for kept in seen.edges]
        messages = [[message.time for message in kept] for kept in seen.messages]
        middles = [[self._middle(motion) for motion in kept] for kept in seen.motions]
        others = [
            *([motion.start - 1 for motion in kept] for kept in seen.motions),
            *([motion.start + soon for motion in kept] for kept in seen.motions),
            *([self._during(motion, 0.9) for motion in kept] for kept in seen.motions),
            *([self._during(motion, 1) + soon for motion in kept] for kept in seen.motions),
            *([time - 1 for time in kept] for kept in (*seen.signals, *edges, *messages)),
            *([time + soon for time in kept] for kept in (*seen.signals, *edges)),
            self._pauses(),
        ]
        places = [*self._shuffled(middles), *self._shuffled(others)]
        # Several lines that run in one burst share their instants.
        distinct = dict.fromkeys(tuple(map(self._quiet, times)) for times in places)
        return [[time for time in times if time <= self._end] for times in distinct]

    def _pauses(self) -> list[int]:
        """The middle of the longest times in which no script acts."""
        marks = [self._seen.began, *self._acts, self._end]
        gaps = sorted(pairwise(marks), key=lambda gap: gap[0] - gap[1])
        return [(first + last) // 2 for first, last in gaps[:_PAUSES_TRIED]]

    def _middle(self, motion: Motion) -> int:
        return self._during(motion, self._random.uniform(0.3, 0.6))

    def _during(self, motion: Motion, share: float) -> int:
        time = motion.start + round((min(motion.end, self._end) - motion.start) * share)
        return max(motion.start, time - time % MILLISECOND)

    def _quiet(self, wanted: int) -> int:
        """The last whole millisecond up to `wanted` at which no script is about to act."""
        time = wanted
        while wanted - time < _LONGEST_BURST:
            time -= time % MILLISECOND
            if time <= self._seen.began:
                return self._seen.began
            following = bisect_right(self._acts, time - 1)
            if following == len(self._acts) or self._acts[following] > time + _BLIND_TIME:
                return time
            time = self._acts[following] - _BLIND_TIME - 1
        return wanted

    def _varied(
        self, places: Sequence[Sequence[T]], variants: int, *, rotated: bool = True
    ) -> Iterator[tuple[T, int]]:
        """Each item with each variant. A place begins with its first item.

        With `rotated`, the places begin with different variants, and else all with the first.
        """
        offset = self._random.randrange(variants)

        def of_place(number: int, items: Sequence[T]) -> Iterator[tuple[T, int]]:
            pairs = [(item, variant) for item in items for variant in range(variants)]
            yield pairs.pop((number + offset) % variants if rotated else 0)
            yield from self._shuffled(pairs)

        return in_turn(of_place(*each) for each in enumerate(filter(None, places)))

    def _shuffled(self, items: Iterable[T]) -> list[T]:
        shuffled = list(items)
        self._random.shuffle(shuffled)
        return shuffled


def _bounce_time(edge: Edge, *, late: bool) -> int:
    """A script counts an edge twice only if it sees the new level first, and then the old one."""
    if len(edge.looks) < 2:
        # The drive's own input functions still see it.
        return edge.time + _GLITCH
    look = edge.looks[-1 if late else 1]
    return (look - _GLITCH // 2) // 100 * 100
