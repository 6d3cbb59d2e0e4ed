"""Plans trajectories from any position and velocity."""

from collections.abc import Iterator
from itertools import pairwise
from math import copysign, sqrt
from typing import NamedTuple

from movingcap_shim.sim.trajectory import Kinematics, Phase, Trajectory


class Limits(NamedTuple):
    velocity: float
    acceleration: float
    deceleration: float
    jerk: float | None = None
    """Only the RABBIT controller limits it."""


def plan_move(start: int, state: Kinematics, target: float, limits: Limits) -> Trajectory:
    position, velocity, _ = state
    if limits.jerk is None:
        phases = _trapezoid(target - position, velocity, limits)
    elif not velocity and not state[2]:
        phases = _s_curve_from_rest(target - position, limits, limits.jerk)
    else:
        phases = _s_curve(target - position, state, limits, limits.jerk)
    return Trajectory(start, position, velocity, phases, final_position=target)


def plan_speed(
    start: int,
    state: Kinematics,
    goal: float,
    acceleration: float,
    deceleration: float,
    reversal: float = 0.0,
) -> Trajectory:
    """Ramp to a velocity. To change direction it first brakes on `reversal`, if given."""
    position, velocity, _ = state
    phases = []
    passing = velocity
    if velocity * goal < 0:
        phases.append(_ramp(velocity, 0.0, reversal or deceleration))
        passing = 0.0
    phases.append(_ramp(passing, goal, acceleration if abs(goal) > abs(passing) else deceleration))
    return Trajectory(start, position, velocity, phases, final_velocity=goal)


def plan_stop(start: int, state: Kinematics, deceleration: float) -> Trajectory:
    if not deceleration:
        return Trajectory(start, state[0])
    return plan_speed(start, state, 0.0, deceleration, deceleration)


def _ramp(velocity: float, goal: float, rate: float) -> Phase:
    return abs(goal - velocity) / rate, copysign(rate, goal - velocity), 0.0


def _trapezoid(distance: float, velocity: float, limits: Limits) -> list[Phase]:
    top, up, down, _ = limits
    phases = []
    braking = velocity * abs(velocity) / (2 * down)
    if velocity * distance < 0 or abs(braking) > abs(distance):
        phases.append(_ramp(velocity, 0.0, down))
        distance -= braking
        velocity = 0.0
    if not distance:
        return phases
    sign, way, speed = copysign(1.0, distance), abs(distance), abs(velocity)
    if speed > top:
        peak, rate = top, -down
    else:
        peak, rate = min(top, sqrt((2 * up * way + speed * speed) * down / (up + down))), up
    cruise = way - (peak * peak - speed * speed) / (2 * rate) - peak * peak / (2 * down)
    phases.append(((peak - speed) / rate, sign * rate, 0.0))
    phases.append((cruise / peak, 0.0, 0.0))
    phases.append((peak / down, -sign * down, 0.0))
    return phases


def effective_jerk(distance: float, limits: Limits, jerk: float) -> float:
    """Assumption A14: RABBIT raises a jerk too low for the move to reach its acceleration."""
    reachable = min(limits.velocity, sqrt(limits.acceleration * abs(distance) / 2))
    return max(jerk, limits.acceleration**2 / reachable)


def _s_curve_from_rest(distance: float, limits: Limits, jerk: float) -> list[Phase]:
    """With the effective jerk the acceleration is always reached, so there is only one case."""
    if not distance:
        return []
    way, ramp = abs(distance), limits.acceleration
    rise = ramp / effective_jerk(way, limits, jerk)
    peak = min(limits.velocity, ramp * (sqrt(rise * rise + 4 * way / ramp) - rise) / 2)
    hold, cruise = peak / ramp - rise, way / peak - peak / ramp - rise
    a = copysign(ramp, distance)
    speeding_up = [(rise, 0.0, a / rise), (hold, a, 0.0), (rise, a, -a / rise)]
    return [*speeding_up, (cruise, 0.0, 0.0), *((t, -a, -j) for t, a, j in speeding_up)]


def _s_curve(distance: float, state: Kinematics, limits: Limits, jerk: float) -> list[Phase]:
    # Imported here, because only a retarget on a RABBIT drive needs it, and it is slow to load.
    from ruckig import InputParameter, Result, Ruckig, RuckigError
    from ruckig import Trajectory as Solution

    _, velocity, acceleration = state
    size = max(abs(distance), velocity**2 / limits.acceleration)
    if size < 1e-6:
        return _trapezoid(distance, velocity, limits)
    # Exactly on the border between two shapes of profile, the solver finds neither.
    jerk = effective_jerk(size, limits, jerk) * (1 + 1e-7)

    # The solver's tolerances are absolute, so it works in units that make the move about 1 long.
    tick = sqrt(size / limits.acceleration)
    request, solution = InputParameter(1), Solution(1)
    request.current_position = [0.0]
    request.current_velocity = [velocity * tick / size]
    request.current_acceleration = [acceleration * tick**2 / size]
    request.target_position = [distance / size]
    request.max_velocity = [limits.velocity * tick / size]
    request.max_acceleration = [1.0]
    request.max_jerk = [jerk * tick**3 / size]
    try:
        solved = Ruckig(1).calculate(request, solution) == Result.Working
    except RuckigError:
        solved = False
    if not solved:
        # It gives up on extreme ratios, where the jerk phases are too short to matter.
        return _trapezoid(distance, velocity, limits)
    profile = solution.profiles[0][0]
    steps = zip((*profile.brake.t, *profile.t), (*profile.brake.j, *profile.j), strict=True)
    phases = []
    for scaled_duration, scaled_jerk in steps:
        j = scaled_jerk * size / tick**3
        for t in _between_reversals(scaled_duration * tick, velocity, acceleration, j):
            phases.append((t, acceleration, j))
            velocity += t * (acceleration + t * j / 2)
            acceleration += t * j
    return phases


def _between_reversals(duration: float, v: float, a: float, j: float) -> Iterator[float]:
    """Cut a phase where its velocity passes zero."""
    roots: list[float] = []
    if j and (discriminant := a * a - 2 * j * v) > 0:
        roots = sorted((-a + sign * sqrt(discriminant)) / j for sign in (-1, 1))
    elif a and not j:
        roots = [-v / a]
    cuts = [root for root in roots if 1e-7 < root < duration - 1e-7]
    return (end - begin for begin, end in pairwise([0.0, *cuts, duration]))
