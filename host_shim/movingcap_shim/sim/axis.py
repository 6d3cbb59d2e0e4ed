"""The motor in its mechanics: follows trajectories until something is in the way.

A workpiece does not bend the trajectory. It adds to the current, and acts as a wall at the depth
where the current reaches its limit. So motion stays in closed form.
"""

from collections.abc import Callable
from math import ceil, copysign, floor, inf

from movingcap_shim.device import addresses as at
from movingcap_shim.sim.clock import NEVER, SECOND, Alarm, Clock
from movingcap_shim.sim.coordinates import INT32_RANGE, Coordinates
from movingcap_shim.sim.course import Course, CurrentLimits, Spring
from movingcap_shim.sim.events import CourseChanged, Journal
from movingcap_shim.sim.mechanics import Mechanics
from movingcap_shim.sim.parameters import Parameters
from movingcap_shim.sim.trajectory import Kinematics, Trajectory

REVERSED_POLARITY = 0x80
ROTARY_OPTIONS = 0xC0

_Piece = tuple[float, float, bool, float, float, float, float, float, float]
_NO_PIECE: _Piece = (0.0, 0.0, False, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
_TOUCH = 1e-6
"""Increments by which a target may lie beyond a stop, through rounding, without a collision."""
_FORCE_STEP = 25
"""Listeners take the current for a straight line along a segment, and a workpiece bends it. So the
course is published again at the surface, and whenever the force has changed by this much."""


class Sweep:
    """What `Axis.position` will give before it is wrapped, unless an event comes between."""

    __slots__ = ("_coordinates", "_pieces", "_trajectory", "since", "turns", "until")

    def __init__(self, trajectory: Trajectory, coordinates: Coordinates) -> None:
        self._trajectory = trajectory
        self._coordinates = coordinates
        self._pieces: list[_Piece] = []
        self.since = trajectory.start
        self.until = NEVER if trajectory.final_velocity else trajectory.end
        self.turns = {
            time: self.at(time) for turn in trajectory.turns() for time in (turn - 1, turn)
        }
        """The positions, by time, on both sides of each turn. Between them it goes one way."""

    def at(self, time: int) -> int:
        for shift, length, _, p, v, a, j, _, _ in self._pieces:
            if 0.0 <= (t := shift + time) < length:
                return floor(p + t * (v + t * (a + t * j)))
        shift, _, _, p, v, a, j, _, _ = piece = _piece_at(self._trajectory, self._coordinates, time)
        self._pieces.append(piece)
        t = shift + time
        return floor(p + t * (v + t * (a + t * j)))


def _piece_at(trajectory: Trajectory, coordinates: Coordinates, now: int) -> _Piece:
    zero, unit, _, _, lowest, span = coordinates
    first, last, p, v, a, j = trajectory.segment_at(now)
    # Anchored to the segment and not to now, so that it does not matter who asks first.
    begin = min(now, trajectory.start + ceil(first * SECOND))
    end = NEVER if last == NEVER else trajectory.start + ceil(last * SECOND)
    # From this segment's own terms. By rounding, `begin` may still count as in the one before.
    t = (begin - trajectory.start) / SECOND - first
    p, v, a = p + t * (v + t * (a / 2 + t * j / 6)), v + t * (a + t * j / 2), a + t * j
    terms = (v / unit / SECOND, a / unit / 2 / SECOND**2, j / unit / 6 / SECOND**3)
    # All floats, because CPython is fastest when both sides of an operator have one type.
    wrap = (float(lowest), float(lowest + span))
    return (
        float(-begin),
        float(end - begin),
        trajectory.moves_at(now),
        (p - zero) / unit + 0.5,
        *terms,
        *wrap,
    )


class Axis:
    def __init__(
        self, clock: Clock, parameters: Parameters, journal: Journal, mechanics: Mechanics
    ) -> None:
        self._clock = clock
        self._parameters = parameters
        self._journal = journal
        self.mechanics = mechanics
        self.demand = self.trajectory = Trajectory(clock.now, 0.0)
        """What the controller asks for and what the axis does. They differ while it is blocked."""
        self.pressing = 0
        self.limits = CurrentLimits()
        self.on_finished: Callable[[], None] = lambda: None
        self.on_blocked: Callable[[], None] = lambda: None
        self._finish = Alarm(clock, lambda: self.on_finished())
        self._contact = Alarm(clock, self._collide)
        self._force_step = Alarm(clock, self._publish)
        self._world_unit: float | None = None
        self._may_be_held = True
        self._obstacle_side = -1 if (mechanics.obstacle or 0) < 0 else 1
        self._workpiece_side = -1 if mechanics.workpiece and mechanics.workpiece.position < 0 else 1
        self._piece = _NO_PIECE
        self._sweep: Sweep | None = None
        self.set_zero(0.0)

    def state(self) -> Kinematics:
        return self.trajectory.at(self._clock.now)

    @property
    def moving(self) -> bool:
        return self.trajectory.moves_at(self._clock.now)

    def position(self) -> int:
        """6064h. Scripts poll it, so the current segment is kept ready in the user's units."""
        clock = self._clock
        shift, length, moving, p, v, a, j, low, high = self._piece
        t = shift + clock.now
        if t >= length or t < 0.0:
            self._piece = _piece_at(self.trajectory, self.coordinates, clock.now)
            shift, length, moving, p, v, a, j, low, high = self._piece
            t = shift + clock.now
        if moving:
            clock.samples += 1
            p += t * (v + t * (a + t * j))
        return floor(p) if p >= low and p < high else self.coordinates.wrap(floor(p))

    def sweep(self) -> Sweep:
        """It is the same object until the course changes."""
        self._sweep = self._sweep or Sweep(self.trajectory, self.coordinates)
        return self._sweep

    def set_zero(self, zero: float) -> None:
        """Also takes up changes of scaling, polarity and rotary range."""
        values, scaling = self._parameters.values, self._parameters.scaling
        sign = -1 if values[at.POLARITY] & REVERSED_POLARITY else 1
        low, high = values[at.MIN_POSITION], values[at.MAX_POSITION]
        rotary = values[at.POSITION_OPTIONS] & ROTARY_OPTIONS and high > low
        self.coordinates = Coordinates(
            zero,
            sign * scaling.position,
            sign * scaling.velocity,
            sign * scaling.acceleration,
            *((low, high - low) if rotary else INT32_RANGE),
        )
        self._publish()

    def to_world(self, increments: float) -> float:
        """The position in the terms of the mechanics."""
        return increments / (self._world_unit or self.coordinates.unit)

    def follow(self, trajectory: Trajectory) -> None:
        self.demand = self.trajectory = trajectory
        self.pressing = 0
        now = self._clock.now
        moves = trajectory.moves_at(now)
        if moves and self._world_unit is None:
            self._world_unit = self.coordinates.unit
        self._finish.set(trajectory.end if trajectory.end > now else None)
        self._foresee_contact()
        self._publish()
        if moves and self.mechanics.load:
            self._warn_of_overload()

    def stand(self) -> None:
        self.follow(Trajectory(self._clock.now, self.state()[0]))

    def change_world(self, mechanics: Mechanics, limits: CurrentLimits) -> bool:
        """True if that frees the axis."""
        if mechanics.obstacle is not None and mechanics.obstacle != self.mechanics.obstacle:
            self._obstacle_side = self._side_of(mechanics.obstacle)
        # A part that changes under load, as when it gives way, stays in front of the axis.
        workpiece = mechanics.workpiece
        if workpiece and workpiece != self.mechanics.workpiece and not self._compresses():
            self._workpiece_side = self._side_of(workpiece.position)
        self.mechanics, self.limits = mechanics, limits
        self._may_be_held = not limits.cruising or mechanics != Mechanics()
        self._give_way()
        self._foresee_contact()
        self._publish()
        if not self.pressing:
            return False
        low, high = self.free_range()
        here = self.state()[0]
        return here < high if self.pressing > 0 else here > low

    def _side_of(self, position: float) -> int:
        gap = position - self.to_world(self.state()[0])
        heading = self.to_world(self.pressing or self.state()[1])
        return -1 if (gap or heading) < 0 else 1

    def _spring(self) -> Spring | None:
        workpiece = self.mechanics.workpiece
        if workpiece is None:
            return None
        unit = self._world_unit or self.coordinates.unit
        direction = self._workpiece_side if unit > 0 else -self._workpiece_side
        return Spring(workpiece.position * unit, direction, workpiece.stiffness / abs(unit))

    def _compresses(self) -> bool:
        spring = self._spring()
        return spring is not None and spring.force_at(self.state()[0]) > 0

    def _push(self) -> float:
        """The most that the motor and gravity can put against the workpiece."""
        return self.limits.pressing - self._workpiece_side * self.mechanics.gravity

    def _give_way(self) -> None:
        """A workpiece that is stronger than the motor and friction pushes a stalled axis back.

        Assumption A33: at once, as nothing has mass here. An unpowered axis stays where it is.
        """
        spring = self._spring()
        if spring is None or not self.limits.pressing:
            return
        balance = spring.position_at(self._push() + self.mechanics.friction)
        if (self.state()[0] - balance) * spring.direction <= _TOUCH:
            return
        if self.pressing == spring.direction:
            low, high = self.free_range()
            self.trajectory = Trajectory(self._clock.now, max(low, min(high, balance)))
        elif not self.moving:
            self._journal.warn(
                f"the workpiece pushes harder than the current limit of {self.limits.pressing} "
                "holds. A real axis may be pushed back; the simulated one keeps its position",
                topic="pushed back",
            )

    def free_range(self) -> tuple[float, float]:
        """The increments between which the axis can travel."""
        mechanics = self.mechanics
        unit = self._world_unit or self.coordinates.unit
        here = self.state()[0]
        low, high = mechanics.end_stops
        if mechanics.obstacle is not None:
            if self._obstacle_side > 0:
                high = min(high, mechanics.obstacle)
            else:
                low = max(low, mechanics.obstacle)
        # With too little current to overcome friction and gravity, it stalls where it is.
        force = self.limits.cruising
        up = here if force <= max(0, mechanics.friction + mechanics.gravity) else high * unit
        down = here if force <= max(0, mechanics.friction - mechanics.gravity) else low * unit
        low, high = (down, up) if unit > 0 else (up, down)
        if spring := self._spring():
            stall = spring.position_at(self._push() - mechanics.friction)
            low, high = (low, min(high, stall)) if spring.direction > 0 else (max(low, stall), high)
        return min(low, here), max(high, here)

    def _foresee_contact(self) -> None:
        now, contact = self._clock.now, None
        if self._may_be_held and self.trajectory.moves_at(now):
            low, high = self.free_range()
            if low > -inf or high < inf:
                self._bounds = low, high
                contact = self.trajectory.leaves(lambda p: low - _TOUCH <= p <= high + _TOUCH, now)
        self._contact.set(contact)

    def _collide(self) -> None:
        beyond = self.state()[0]
        low, high = self._bounds
        stop = max(low, min(high, beyond))
        self.trajectory = Trajectory(self._clock.now, stop)
        self.pressing = int(copysign(1, beyond - stop))
        self._give_way()
        self._publish()
        self.on_blocked()

    def _publish(self) -> None:
        self._piece, self._sweep = _NO_PIECE, None
        spring = self._spring()
        self.course = Course(
            self.trajectory, self.coordinates, self.mechanics, self.limits, self.pressing, spring
        )
        if spring or self._force_step.pending:
            self._force_step.set(self._next_force_step(spring) if spring else None)
        self._journal.publish(CourseChanged(self._clock.now, self.course))

    def _next_force_step(self, spring: Spring) -> int | None:
        def step_at(position: float) -> int:
            return ceil(spring.force_at(position) / _FORCE_STEP)

        step = step_at(self.state()[0])
        return self.trajectory.leaves(lambda p: step_at(p) == step, self._clock.now)

    def _warn_of_overload(self) -> None:
        for corner in self.trajectory.corners():
            needed, allowed = self.course.effort(corner - 1)
            if abs(needed) > allowed:
                self._journal.warn(
                    f"this ramp needs a current of {abs(needed):.0f}, and the limit is {allowed}. "
                    "A real axis would lag or fault; the simulated one keeps to the ramp",
                    topic="overload",
                )
                return
