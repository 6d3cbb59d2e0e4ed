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
