import random
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from movingcap_shim.sim.profiles import Limits, effective_jerk, plan_move, plan_speed

SLACK = 1 + 1e-6


def magnitudes(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


targets = st.integers(-(10**7), 10**7).map(float)
fractions = st.floats(0, 1)


def samples(trajectory):
    span = trajectory.end - trajectory.start
    times = {trajectory.start + span * n // 60 for n in range(61)}
    times |= {corner - early for corner in trajectory.corners() for early in (0, 1)}
    return [(time, *trajectory.at(time)) for time in sorted(times) if time >= trajectory.start]


def assert_sound(trajectory, target, top, ramp):
    points = samples(trajectory)
    assert points[-1][1:] == (target, 0, 0)
    for (t0, p0, v0, a0), (t1, p1, v1, _) in pairwise(points):
        seconds = (t1 - t0) / 1e6
        assert abs(v0) <= top * SLACK + 1e-6
        assert abs(a0) <= ramp * SLACK
        assert abs(p1 - p0) <= top * seconds * SLACK + 1e-2, "no jump in position"
        assert abs(v1 - v0) <= ramp * seconds * SLACK + top * 1e-6, "no jump in velocity"


@settings(max_examples=300)
@given(targets, targets, fractions, *[magnitudes(3, 7)] * 2, *[magnitudes(3, 8)] * 2)
def test_trapezoids_keep_their_limits_through_a_retarget(a, b, when, top, next_top, up, down):
    first = plan_move(0, (0.0, 0.0, 0.0), a, Limits(top, up, down))
    assert_sound(first, a, top, max(up, down))
    time = int(first.end * when)
    second = plan_move(time, first.at(time), b, Limits(next_top, up, down))
    assert_sound(second, b, max(top, next_top), max(up, down))
    for _, _, velocity, acceleration in samples(second):
        if abs(velocity) > 1e-3:
            assert abs(acceleration) <= (up if velocity * acceleration > 0 else down) * SLACK


@settings(max_examples=300)
@given(
    targets.filter(bool), targets, fractions, magnitudes(3, 6.5), magnitudes(4, 8), magnitudes(0, 3)
)
def test_s_curves_keep_their_limits_through_a_retarget(a, b, when, top, ramp, ratio):
    limits = Limits(top, ramp, ramp, ramp * ratio)
    first = plan_move(0, (0.0, 0.0, 0.0), a, limits)
    assert_sound(first, a, top, ramp)
    jerk = effective_jerk(a, limits, limits.jerk)
    for (t0, *_, a0), (t1, *_, a1) in pairwise(samples(first)):
        assert abs(a1 - a0) <= jerk * (t1 - t0) / 1e6 * SLACK + ramp * 1e-6
    time = int(first.end * when)
    assert_sound(plan_move(time, first.at(time), b, limits), b, top, ramp)


def by_ruckig(ruckig, state, target, limits):
    """Its tolerances are absolute, so it gets units in which the move is about 1 long."""
    position, velocity, acceleration = state
    size = max(abs(target - position), velocity**2 / limits.acceleration)
    tick = (size / limits.acceleration) ** 0.5
    request, solution = ruckig.InputParameter(1), ruckig.Trajectory(1)
    request.current_velocity = [velocity * tick / size]
    request.current_acceleration = [acceleration * tick**2 / size]
    request.target_position = [(target - position) / size]
    request.max_velocity = [limits.velocity * tick / size]
    request.max_acceleration = [1.0]
    # Exactly on the border between two shapes of profile, it finds neither.
    jerk = effective_jerk(size, limits, limits.jerk) * (1 + 1e-7)
    request.max_jerk = [jerk * tick**3 / size]
    assert ruckig.Ruckig(1).calculate(request, solution) == ruckig.Result.Working
    return solution.duration * tick, lambda t: position + solution.at_time(t / tick)[0][0] * size


def test_a_retarget_takes_the_course_that_ruckig_finds():
    ruckig, chance = pytest.importorskip("ruckig"), random.Random(1)

    def between(low, high):
        return 10 ** chance.uniform(low, high)

    for case in range(1000):
        top, ramp, goal = between(3.5, 6.5), between(4, 8), chance.choice([-1, 1]) * between(2, 5)
        limits = Limits(top, ramp, ramp, ramp * between(0, 3))
        first = plan_move(0, (0.0, 0.0, 0.0), goal, limits)
        state = first.at(int(first.end * chance.uniform(0.01, 0.99)))
        if case % 2:
            ramp *= between(-1, 1)
            limits = Limits(top * between(-1, 1), ramp, ramp, limits.jerk)
        target = goal + chance.choice([-1, 1]) * between(0, 5)
        ours = plan_move(0, state, target, limits)
        duration, position_at = by_ruckig(ruckig, state, target, limits)
        assert ours.duration == pytest.approx(duration, rel=1e-6, abs=2e-6)
        reach = max(abs(position) for _, position, *_ in samples(ours))
        for time in (ours.end * n // 10 for n in range(10)):
            assert ours.at(time)[0] == pytest.approx(
                position_at(time / 1e6), abs=0.05 + 1e-6 * reach
            )


def test_trapezoid_and_triangle_take_the_textbook_time():
    limits = Limits(100, 50, 25)
    assert plan_move(0, (0, 0, 0), 1000, limits).duration == pytest.approx(10 + 1 + 2)
    assert plan_move(0, (0, 0, 0), -75, limits).duration == pytest.approx(1 + 2)


def test_s_curve_takes_the_textbook_time():
    trajectory = plan_move(0, (0, 0, 0), 46000, Limits(150_000, 1e7, 1e7, 5e9))
    assert trajectory.duration == pytest.approx(46 / 150 + 0.015 + 0.002)


def test_rabbit_raises_a_low_jerk_to_a_pure_s_curve():
    trajectory = plan_move(0, (0, 0, 0), 46000, Limits(150_000, 1e7, 1e7, 1))
    assert trajectory.duration == pytest.approx(46 / 150 + 2 * 0.015)
    assert max(a for *_, a in samples(trajectory)) == pytest.approx(1e7, rel=1e-3)


@given(targets, fractions)
def test_leaving_an_interval_is_found_to_the_microsecond(target, share):
    trajectory = plan_move(0, (0.0, -3e5, 0.0), target, Limits(1e6, 2e6, 1e6))
    edge = abs(target) * share + 1
    time = trajectory.leaves(lambda p: abs(p) <= edge, 0)
    inside = [t for t, p, *_ in samples(trajectory) if abs(p) <= edge]
    assert all(t in inside for t, *_ in samples(trajectory) if time is None or t < time)
    assert time is None or abs(trajectory.at(time)[0]) > edge >= abs(trajectory.at(time - 1)[0])


def test_a_constant_velocity_leaves_a_distant_interval():
    trajectory = plan_speed(0, (0.0, 10.0, 0.0), 10.0, 1, 1)
    assert trajectory.leaves(lambda p: p < 864_000, 0) == 86_400_000_000
