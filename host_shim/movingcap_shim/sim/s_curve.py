"""The quickest way to rest at a target from any motion, with limited acceleration and jerk.

The idea: head for full speed as hard as the limits allow, and at one instant switch to stopping as
hard as they allow. The later the switch, the further on the axis comes to rest. So there is one
unknown, and a root search on a rising function finds it. If full speed is reached first, the rest
of the way is a cruise, in closed form. An axis that is too fast to begin with is braked first.

It is plain arithmetic, so that it installs on every system. A test holds it to the ruckig library.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from math import copysign, sqrt
from typing import NamedTuple

from movingcap_shim.sim.trajectory import Kinematics, Phase

_MAX_ROUNDS = 100


class _Step(NamedTuple):
    duration: float
    jerk: float


class SCurve(NamedTuple):
    top: float
    """The limits of velocity, acceleration and jerk."""
    ramp: float
    jerk: float

    def phases(self, distance: float, velocity: float, acceleration: float) -> list[Phase]:
        state = (0.0, velocity, acceleration)
        steps = self._into_limits(state)
        steps += self._to_rest_at(distance, _after(state, steps))
        phases = []
        for duration, jerk in steps:
            if abs(state[2]) < 1e-12 * self.ramp:
                # Over a cruise of hours, even a rounding error would add up to increments.
                state = (*state[:2], 0.0)
            for t in _between_reversals(duration, state[1], state[2], jerk):
                phases.append((t, state[2], jerk))
                state = _after(state, [_Step(t, jerk)])
        return phases

    def _to_rest_at(self, target: float, state: Kinematics) -> list[_Step]:
        stop = self._to_velocity(0.0, state)
        short = target - _after(state, stop)[0]
        # What rounding leaves must not become a move of its own.
        tolerance = 1e-6 + 1e-12 * abs(target)
        if abs(short) <= tolerance:
            return stop
        sign = copysign(1.0, short)
        push = self._to_velocity(sign * self.top, state)

        def overshoot(switch: float) -> float:
            then = _after(state, _until(switch, push))
            return sign * (_after(then, self._to_velocity(0.0, then))[0] - target)

        switch = sum(step.duration for step in push)
        if (excess := overshoot(switch)) < 0:
            cruise = _Step(-excess / self.top, 0.0)
            return [*push, cruise, *self._to_velocity(0.0, (0.0, sign * self.top, 0.0))]
        push = _until(_root(overshoot, -abs(short), switch, excess, tolerance), push)
        return push + self._to_velocity(0.0, _after(state, push))

    def _to_velocity(self, goal: float, state: Kinematics) -> list[_Step]:
        """Build the acceleration up, hold it at its limit, and take it away just in time."""
        _, v, a = state
        sign = copysign(1.0, goal - self._coasting(v, a))
        gain, a = sign * (goal - v), sign * a
        unlimited = sqrt(max(0.0, self.jerk * gain + a * a / 2))
        peak = min(unlimited, self.ramp)
        return [
            _Step(max(0.0, peak - a) / self.jerk, sign * self.jerk),
            _Step((unlimited * unlimited - peak * peak) / (self.jerk * self.ramp), 0.0),
            _Step(peak / self.jerk, -sign * self.jerk),
        ]

    def _into_limits(self, state: Kinematics) -> list[_Step]:
        """After the limits were lowered under way, or the jerk is too low to keep them."""
        top, ramp, jerk = self
        steps = [_Step(max(0.0, abs(state[2]) - ramp) / jerk, -copysign(jerk, state[2]))]
        _, v, a = _after(state, steps)
        coasting = self._coasting(v, a)
        if max(abs(v), abs(coasting)) <= top * (1 + 1e-9):
            return steps
        sign = copysign(1.0, coasting if abs(coasting) > top else v)
        v, a = sign * v, sign * a
        # Brake down to the limit, but never so hard that the opposite limit cannot be kept.
        crest = v + a * a / (2 * jerk)
        hardest = min(ramp, sqrt(max(0.0, jerk * min(2 * (crest - top), crest + top))))
        v = crest - hardest * hardest / (2 * jerk)
        hold = min(v - top, v + top - ramp * ramp / (2 * jerk)) / ramp if hardest == ramp else 0.0
        braking = _Step(max(0.0, a + hardest) / jerk, -sign * jerk)
        return [*steps, braking, _Step(max(0.0, hold), 0.0)]

    def _coasting(self, v: float, a: float) -> float:
        """The velocity that results if the acceleration is taken away from now on."""
        return v + a * abs(a) / (2 * self.jerk)


def _after(state: Kinematics, steps: list[_Step]) -> Kinematics:
    p, v, a = state
    for t, j in steps:
        p, v, a = p + t * (v + t * (a / 2 + t * j / 6)), v + t * (a + t * j / 2), a + t * j
    return p, v, a


def _until(time: float, steps: list[_Step]) -> list[_Step]:
    for index, (duration, jerk) in enumerate(steps):
        if time < duration:
            return [*steps[:index], _Step(time, jerk)]
        time -= duration
    return steps


def _root(
    rising: Callable[[float], float], below: float, high: float, above: float, tolerance: float
) -> float:
    """Between 0 and `high`, where the values are `below` and `above`. By the Illinois method."""
    low, guess, last = 0.0, high, 0.0
    for _ in range(_MAX_ROUNDS):
        guess = low + (high - low) * below / (below - above)
        value = rising(guess)
        if abs(value) <= tolerance:
            break
        # An end that stays twice counts half, or the guesses would creep along a flat stretch.
        weight = 0.5 if value * last > 0 else 1.0
        if value < 0:
            low, below, above = guess, value, above * weight
        else:
            high, above, below = guess, value, below * weight
        last = value
    return guess


def _between_reversals(duration: float, v: float, a: float, j: float) -> Iterator[float]:
    """Cut a phase where its velocity passes zero."""
    roots: list[float] = []
    if j and (discriminant := a * a - 2 * j * v) > 0:
        roots = sorted((-a + sign * sqrt(discriminant)) / j for sign in (-1, 1))
    elif a and not j:
        roots = [-v / a]
    cuts = [root for root in roots if 1e-7 < root < duration - 1e-7]
    return (end - begin for begin, end in pairwise([0.0, *cuts, duration]))
