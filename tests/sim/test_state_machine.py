"""Conformance with CiA 402, as the STOBER and XENAX manuals describe it.

Where MovingCap's own manual differs, it wins, and the test's name says so.
"""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from movingcap_shim.device.faults import FAULTS
from movingcap_shim.sim.events import EmergencySent, StateChanged
from tests.support_drive import DEGREES, Bench

DISABLED, READY, ON, ENABLED, STOPPING, FAULT = 0x40, 0x21, 0x23, 0x27, 0x07, 0x08
WAYS_IN = {DISABLED: [], READY: [6], ON: [6, 7], ENABLED: [6, 7, 15], STOPPING: [6, 7, 15, 2]}


def control(bench, *words):
    for word in words:
        bench.do(f"OW6040,0,{word}")
    return bench.status & 0x6F


def expected_state(state, word, previous):
    """The standard's table, written out again, for 605Ah = 6."""
    if state == FAULT:
        return DISABLED if word & ~previous & 0x80 else FAULT
    if word & 0x80:
        return state
    if not word & 0x02:
        return DISABLED
    if not word & 0x04:
        return STOPPING if state in (ENABLED, STOPPING) else DISABLED
    if not word & 0x01:
        return state if state == STOPPING else READY
    if state == DISABLED:
        return state
    if word & 0x08:
        return ENABLED
    return state if state == STOPPING else ON


@pytest.mark.parametrize(
    ("transition", "origin", "word", "goal"),
    [
        (2, DISABLED, 6, READY),
        (3, READY, 7, ON),
        (4, ON, 15, ENABLED),
        (5, ENABLED, 7, ON),
        (6, ON, 6, READY),
        (7, READY, 0, DISABLED),
        (7, READY, 2, DISABLED),
        (8, ENABLED, 6, READY),
        (9, ENABLED, 0, DISABLED),
        (10, ON, 0, DISABLED),
        (10, ON, 2, DISABLED),
        (11, ENABLED, 2, STOPPING),
        (12, STOPPING, 0, DISABLED),
        (16, STOPPING, 15, ENABLED),
        ("MovingCap takes 3 and 4 at once", READY, 15, ENABLED),
        ("MovingCap lacks STOBER's 17", STOPPING, 6, STOPPING),
        ("bit 7 masks a command", DISABLED, 0x86, DISABLED),
    ],
)
def test_transition(transition, origin, word, goal):
    bench = Bench("OW605A,0,6")
    assert control(bench, *WAYS_IN[origin]) == origin
    assert control(bench, word) == goal


@given(
    st.sampled_from([0, 1, 3, 6]),
    st.lists(
        st.one_of(st.sampled_from([6, 7, 15, 31, 2, 128, None]), st.integers(0, 0xFFFF)),
        max_size=30,
    ),
)
def test_any_controlwords_keep_to_the_table(mode, words):
    bench = Bench(f"OW605A,0,6 OW6060,0,{mode} OW607A,0,900000 OW60FF,0,100 OW6098,0,-18")
    state, previous = DISABLED, 0
    for word in words:
        if word is None:
            bench.drive.inject_fault(FAULTS["over_current"])
            state = FAULT
        else:
            control(bench, word)
            state, previous = expected_state(state, word, previous), word
        bench.wait(7)
        assert bench.status & 0x6F == state
        assert state in (ENABLED, STOPPING) or bench.velocity == 0


@pytest.mark.parametrize(
    ("option", "braking_ms", "final"),
    [
        (0, 0, DISABLED),
        (1, 600, DISABLED),
        (2, 150, DISABLED),
        (5, 600, STOPPING),
        (6, 150, STOPPING),
    ],
)
def test_quick_stop_options(option, braking_ms, final):
    bench = Bench(f"OW605A,0,{option} SP500 JP")
    bench.wait(1000)
    control(bench, 2)
    if braking_ms:
        bench.wait(braking_ms - 2)
        assert (bench.status & 0x16F, bench.velocity > 0) == (0x100 | STOPPING, True)
        bench.wait(3)
    assert (bench.status & 0x16F, bench.velocity) == (final, 0)


def test_enabling_during_a_quick_stop_keeps_its_ramp():
    stopped, enabled = (Bench(f"{DEGREES} G36000") for _ in range(2))
    for bench, commands in ((stopped, "SM"), (enabled, "SM PWC")):
        bench.wait(2000)
        bench.do(commands)
        bench.settle()
    assert stopped.position == enabled.position


def test_xenax_homing_sequence_with_movingcap_method_35():
    bench = Bench("OW6060,0,6 OW6098,0,35 OW607C,0,77")
    assert bench.read(0x6061) == 6
    assert [control(bench, word) for word in (6, 7, 15)] == [READY, ON, ENABLED]
    assert not bench.status & 0x1000
    control(bench, 0x1F)
    assert (bench.status & 0x3400, bench.position) == (0x1400, 77)
    bench.do("OW6060,0,1")
    assert bench.read(0x6061) == 1


def test_xenax_position_sequence_where_movingcap_never_sets_bit_12():
    bench = Bench("OW6060,0,1 OW6081,0,1000 OW607A,0,30000")
    control(bench, 6, 7, 15, 0x1F)
    assert bench.ask("OR6041,0,h") == "OR6041,0,127h"
    bench.settle()
    assert (bench.ask("OR6041,0,h"), bench.position) == ("OR6041,0,427h", 30000)
    bench.do("OW607A,0,-500")
    control(bench, 0x1F)
    assert bench.status == 0x427, "a steady level starts nothing"
    control(bench, 15, 0x5F)
    bench.settle()
    assert bench.position == 29500


def test_xenax_halt_sequence_and_the_move_does_not_resume():
    bench = Bench("G9000000")
    bench.wait(1000)
    control(bench, 0x10F)
    assert bench.settle() == pytest.approx(1200, abs=1), "1000 rpm on 6084h = 500"
    assert bench.status == 0x427
    halted_at = bench.position
    control(bench, 15)
    bench.wait(1000)
    assert bench.position == halted_at


def test_xenax_jog_sequence_in_velocity_mode_resumes_after_halt():
    bench = Bench("OW6060,0,3 OW60FF,0,-1000")
    control(bench, 6, 7, 15)
    bench.settle()
    assert (bench.status & 0x1400, bench.velocity) == (0x400, -1000)
    control(bench, 0x10F)
    bench.settle()
    assert (bench.status & 0x1400, bench.velocity) == (0x1400, 0)
    control(bench, 15)
    bench.settle()
    assert bench.velocity == -1000


@pytest.mark.parametrize("motion", ["G9000000", "REF-18"])
def test_xenax_fault_sequences(motion):
    bench = Bench(motion)
    bench.wait(500)
    bench.drive.inject_fault(FAULTS["stroke"])
    states = [event.state.name for event in bench.events if type(event) is StateChanged]
    assert states[-2:] == ["FAULT_REACTION_ACTIVE", "FAULT"]
    position = bench.position
    assert [control(bench, w) for w in (15, 0x80, 6, 7, 15)] == [
        FAULT,
        DISABLED,
        READY,
        ON,
        ENABLED,
    ]
    assert bench.position == position


@pytest.mark.parametrize(
    ("name", "status_register", "message"),
    [
        ("over_current", 0x800, "20 22 05"),
        ("over_voltage", 0x1, "11 32 05"),
        ("under_voltage", 0x2, "21 32 05"),
        ("over_temperature", 0x8, "10 42 09"),
        ("derating", 0x10, "20 42 09"),
        ("acknowledge", 0x4, "00 52 01"),
        ("abort_connection", 0x20, "00 81 10"),
        ("stroke", 0x40, "21 71 01"),
        ("communication", 0x80, "10 75 10"),
        ("sensor", 0x100, "f1 ff 10"),
        ("enable", 0x200, "f2 ff 10"),
        ("external_torque", 0x1000, "f4 ff 10"),
        ("needs_reset", 0x2000, "f5 ff 10"),
    ],
)
def test_each_fault(name, status_register, message):
    bench = Bench("PWC")
    bench.drive.inject_fault(FAULTS[name])
    data = bytes.fromhex(message)
    code = int.from_bytes(data[:2], "little")
    assert [event.data for event in bench.events if type(event) is EmergencySent] == [
        data + bytes(5)
    ]
    assert (bench.status, bench.read(0x1002), bench.read(0x1001)) == (8, status_register, data[2])
    assert bench.read(0x603F) == bench.read(0x1003, 1) == code
    assert control(bench, 0x80) == (FAULT if name == "needs_reset" else DISABLED)
    assert bench.read(0x603F) == code, "the last code stays for diagnosis"
    bench.drive.power_cycle()
    assert (bench.status, bench.read(0x1002)) == (DISABLED, 0)


def test_history_holds_the_last_four_newest_first():
    bench = Bench()
    for name in ("sensor", "stroke", "derating", "over_voltage", "over_current"):
        bench.drive.inject_fault(FAULTS[name])
        bench.do("PQ")
    assert [bench.read(0x1003, sub) for sub in range(5)] == [4, 0x2220, 0x3211, 0x4220, 0x7121]
    bench.do("OW1003,0,0")
    assert [bench.read(0x1003, sub) for sub in range(5)] == [0] * 5


def test_a_lasting_cause_defeats_reset_and_power_cycle():
    bench, fault = Bench(), FAULTS["under_voltage"]
    bench.drive.inject_fault(fault, lasting=True)
    assert control(bench, 0x80) == FAULT
    bench.drive.power_cycle()
    assert control(bench, 0x80) == FAULT
    bench.drive.remove_cause(fault)
    assert control(bench, 0x80) == FAULT, "a level is no edge"
    assert control(bench, 0, 0x80) == DISABLED


def test_a_warning_lets_the_axis_move():
    bench, warning = Bench("G5000"), FAULTS["sensor_warning"]
    bench.drive.inject_fault(warning)
    bench.settle()
    assert (bench.status, bench.read(0x1002), bench.position) == (0x4A7, 0x10000, 5000)
    bench.drive.remove_cause(warning)
    assert (bench.status, bench.read(0x1002)) == (0x427, 0)
