"""Plans trajectories from any position and velocity."""

from math import copysign, sqrt
from typing import NamedTuple

from movingcap_shim.sim.s_curve import SCurve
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
    _, velocity, acceleration = state
    size = max(abs(distance), velocity**2 / limits.acceleration)
    if size < 1e-6:
        return _trapezoid(distance, velocity, limits)
    curve = SCurve(limits.velocity, limits.acceleration, effective_jerk(size, limits, jerk))
    return curve.phases(distance, velocity, acceleration)
