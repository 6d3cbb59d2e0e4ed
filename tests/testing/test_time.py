"""Waiting, scheduled actions and invariants."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from movingcap.project.settings import Project
from movingcap.testing import Drive, InvariantError, WaitTimeoutError
from movingcap.testing.bench import Bench
from movingcap.testing.settings import Settings
from tests.testing.support import TABLE, script

COUNTER = script("""
    count = 0
    while True:
        time.sleep_ms(100)
        count += 1
        print("tick", count)
""")


def test_time_passes_only_while_the_test_waits(drive):
    drive.start(source=COUNTER)
    assert (drive.time_ms, drive.stdout) == (0, "")
    drive.run_for(250)
    assert (drive.time_ms, drive.stdout) == (250, "tick 1\ntick 2\n")


def test_run_until_stops_at_the_first_millisecond(drive):
    drive.start(source=script("mc.GoVel(1000)", degrees=True))
    took = drive.run_until(lambda: drive.position >= 5000)
    assert drive.position in (5000, 5001)
    assert took == drive.time_ms
    assert drive.run_until(lambda: drive.position >= 5000) == 0


def test_a_condition_on_the_time_is_seen_while_nothing_happens(drive):
    assert drive.run_until(lambda: drive.time_ms >= 1234) == 1234


def test_a_condition_sees_the_scripts_variables(drive):
    variables = drive.start(source=script("n = 0\nwhile True:\n time.sleep_ms(50)\n n += 1"))
    drive.run_for(1)
    assert drive.run_until(lambda: variables.n == 3) == pytest.approx(150, abs=1)


def test_waiting_for_the_target_position_includes_the_arrival(drive):
    drive.never(lambda: drive.output(2))
    drive.start(source=TABLE)
    drive.set_input(1, True)
    drive.run_until(lambda: drive.position == 180)
    assert (drive.stdout, drive.output(1), drive.position) == ("arrived\n", True, 180)


@pytest.mark.parametrize("delay_ms", [10, 45])
def test_the_arrival_includes_an_answer_that_comes_a_little_later(drive, delay_ms):
    text = f"""
        mc.GoPosAbs(90)
        while not mc.ChkReady(): time.sleep_ms(10)
        time.sleep_ms({delay_ms})
        mc.SetOut(1)
        print("arrived")
        time.sleep_ms(2)
        mc.ClearOut(1)
    """
    drive.start(source=script(text, degrees=True))
    drive.run_until(lambda: drive.position == 90)
    assert (drive.stdout, drive.output(1)) == ("arrived\n", True)


@pytest.mark.parametrize("rest", ["time.sleep_ms(1)\nprint('late')", "while True: mc.ChkIn(1)"])
@pytest.mark.parametrize("awaited", ["output", "print"])
def test_a_wait_includes_the_lines_that_follow_at_once(drive, awaited, rest):
    text = f"time.sleep_ms(50)\nmc.SetOut(1)\nprint('on')\nmc.SetOut(2)\n{rest}"
    drive.start(source=script(text))
    if awaited == "output":
        assert drive.run_until(lambda: drive.output(1)) == 50
    else:
        assert drive.run_until_printed("on") == "on"
    assert (drive.stdout, drive.output(2)) == ("on\n", True)
    assert drive.time_ms <= 51


def test_the_arrival_never_runs_into_the_next_move(drive):
    text = "for p in (90, 0):\n mc.GoPosAbs(p)\n while not mc.ChkReady(): pass"
    drive.start(source=script(text, degrees=True))
    drive.run_until(lambda: drive.position == 90)
    assert drive.position == 90


def test_a_condition_that_reads_more_than_the_position_is_exact(drive):
    drive.start(source=TABLE)
    drive.set_input(1, True)
    drive.run_until(lambda: drive.position == 180 and not drive.output(1))
    assert not drive.output(1)


def test_each_print_is_found_once(drive):
    drive.start(source=COUNTER)
    drive.run_for(250)
    assert [drive.run_until_printed("tick") for _ in range(3)] == ["tick 1", "tick 2", "tick 3"]
    assert drive.run_until_printed(re.compile(r"tick \d\d")) == "tick 10"
    assert drive.time_ms == pytest.approx(1000, abs=3)


def test_printed_text_is_found_across_pieces_and_as_people_read_it(drive):
    drive.start(source=script('print("Tür", end="")\ntime.sleep_ms(9)\nprint(" zu")'))
    assert drive.run_until_printed("Tür zu") == "Tür zu"


def test_the_whole_line_of_a_print_in_pieces_is_returned(drive):
    drive.start(source=script('print("stopped:", end=" "); print("jam"); print("x", end="")'))
    assert drive.run_until_printed("stopped") == "stopped: jam"
    assert drive.run_until_printed("x") == "x"


def test_printed_text_is_found_after_more_than_is_kept(drive):
    drive.start(source=script('for i in range(3000):\n print("x" * 1000)\nprint("done")'))
    assert drive.run_until_printed("done") == "done"


def test_a_timeout_says_where_the_script_waits_and_what_happened(drive):
    drive.start(source=TABLE)
    drive.set_mechanics(obstacle=50)
    drive.write(0x3401, 0x1A, 0xF)
    drive.set_input(1, True)
    with pytest.raises(WaitTimeoutError) as raised:
        drive.run_until(lambda: drive.read(0x6064) == 180, timeout_ms=2000)
    for text in (
        "timed out after 2000 ms, waiting for `drive.read(0x6064) == 180`",
        "waiting at line 6 for the target, but the axis is blocked at 50",
        ":15: turn_to(180)",
        "operation enabled",
        "IN1 high",
        "move from 0 to 180 (line 5)",
    ):
        assert text in str(raised.value)


def test_a_timeout_quotes_the_right_one_of_two_lambdas(drive):
    _, second = (lambda: drive.moving), (lambda: drive.enabled)
    with pytest.raises(WaitTimeoutError, match=r"(?s)`drive.enabled`.*none was started"):
        drive.run_until(second, 10)


def test_a_timeout_tells_that_the_script_has_ended(drive):
    drive.start(source='print("\\x1b[2J")')
    with pytest.raises(WaitTimeoutError, match=r"finished at 0.000 s") as raised:
        drive.run_until_printed("hello")
    assert "\x1b" not in str(raised.value)


def test_after_every_and_when(drive):
    seen = []
    drive.after(30, lambda: seen.append(("after", drive.time_ms)))
    drive.after(40, lambda: seen.append("cancelled")).cancel()
    drive.when(lambda: drive.input(1), lambda: seen.append(("when", drive.time_ms)))
    with drive.every(100, lambda: drive.pulse_input(1, 10)):
        drive.run_for(250)
    drive.run_for(1000)
    assert seen == [("after", 30), ("when", 100), ("when", 200)]
    assert not drive.input(1)


def test_pulses_in_a_row_each_have_their_edges(drive):
    counter = drive.start(
        source=script("""
            presses = 0
            while True:
                while mc.ChkIn(1): time.sleep_ms(5)
                while not mc.ChkIn(1): time.sleep_ms(5)
                presses += 1
        """)
    )
    for _ in range(3):
        drive.pulse_input(1, 20)
    assert (counter.presses, drive.time_ms) == (3, 110)


def test_a_pulse_can_be_low(drive):
    drive.set_input(2, True)
    drive.after(5, lambda: drive.pulse_input(2, 10, high=False))
    assert drive.run_until(lambda: not drive.input(2)) == 5
    assert drive.run_until(lambda: drive.input(2)) == 10


def test_an_invariant_is_checked_where_the_test_does_not_look(drive):
    drive.never(lambda: drive.position > 170, "too far")
    drive.start(source=script("mc.GoPosAbs(180); time.sleep(2); mc.GoPosAbs(0)", degrees=True))
    with pytest.raises(InvariantError, match=r"too far \(never `drive.position > 170`\)"):
        drive.run_for(60_000)
    assert drive.position == 171


def test_an_invariant_catches_a_glitch_between_two_calls(drive):
    drive.always(lambda: not drive.output(2))
    drive.start(source=script("time.sleep_us(1400); mc.SetOut(2); mc.ClearOut(2)"))
    with pytest.raises(InvariantError, match=r"broken at 0.001 s"):
        drive.run_for(10)


def test_an_invariant_with_grace_is_broken_only_by_what_lasts(drive):
    drive.never(lambda: drive.output(2), "stuck", grace_ms=50)
    blinks = "for ms in (49, 49, 5000):\n mc.SetOut(2); time.sleep_ms(ms); mc.ClearOut(2)"
    drive.start(source=script(blinks + "; time.sleep_ms(1)"))
    with pytest.raises(InvariantError, match=r"broken at 0.15\d s: stuck .*50 ms of grace"):
        drive.run_for(60_000)


def test_an_invariant_holds_from_now_until_the_end_of_its_block(drive):
    with pytest.raises(InvariantError):
        drive.always(lambda: drive.moving)
    with drive.never(lambda: drive.input(1)):
        drive.run_for(10)
    drive.pulse_input(1)


def test_what_a_callback_raises_reaches_the_test(drive):
    drive.start(source=COUNTER)
    drive.after(150, lambda: 1 // 0)
    with pytest.raises(ZeroDivisionError):
        drive.run_for(1000)
    assert drive.time_ms == 150
    with pytest.raises(KeyError):
        drive.run_until(lambda: drive.time_ms > 160 and {}["x"])
    drive.run_until_printed("tick 3")


def test_actions_that_trigger_each_other_do_not_hang(drive):
    drive.add_sensor(1, lambda: not drive.input(1))
    with pytest.raises(ValueError, match="keep triggering each other"):
        drive.run_for(1)


@settings(max_examples=25)
@given(st.lists(st.integers(0, 400_000), max_size=6), st.booleans())
def test_how_a_test_slices_or_watches_time_changes_nothing(steps, watched):
    def run(steps, watched):
        bench = Bench(Settings(Project(), ()))
        drive = Drive(bench, bench.add("drive", bench.settings), bench.settings)
        try:
            drive.start(source=TABLE)
            drive.after(333, lambda: drive.pulse_input(1))
            if watched:
                drive.never(lambda: drive.position > 180)
            for step in (*steps, 3_000_000 - sum(steps)):
                drive.run_for(step / 1000)
            return drive.moves, drive.stdout, bench.describe().partition("position")[2]
        finally:
            bench.close()

    assert run(steps, watched) == run([], False)


SCANNING = script("""
    class Counts:
        pass
    counts = Counts()
    counts.scans = scans = 0
    while True:
        scans += 1
        counts.scans += 1
        time.sleep_us(975)
""")


def test_a_condition_sees_each_value_of_a_counter_in_a_loop_that_could_be_jumped(drive):
    variables = drive.start(source=SCANNING)
    drive.run_for(1)
    drive.run_until(lambda: variables.scans >= 700)
    assert variables.scans == 700


def test_so_does_one_that_gets_to_the_counter_only_later(drive):
    variables = drive.start(source=SCANNING)
    drive.run_until(lambda: drive.time_ms >= 500 and variables.scans == 500)
    assert drive.time_ms == 500


def test_so_does_one_that_looks_into_an_object_from_before(drive):
    variables = drive.start(source=SCANNING)
    drive.run_for(1)
    counts = variables.counts
    drive.run_until(lambda: counts.scans >= 700)
    assert counts.scans == 700


def test_a_week_of_counting_passes_quickly_under_an_invariant_on_the_drive(drive):
    variables = drive.start(source=SCANNING)
    drive.never(lambda: drive.output(1))
    drive.run_for(7 * 86_400_000)
    assert variables.scans == variables.counts.scans == 7 * 86_400_000
