"""`--drive-stress` on scripts: it finds each kind of fault, and blames no sound script."""

import re
from textwrap import dedent, indent

import pytest

from movingcap.testing.stress.disturbances import Kind
from tests.testing.support import replay_commands

STATION = """\
import mcdrive as mc
import time

def stands_at(target):
    return mc.ReadStatusword() & 0xC6F == 0x427 and abs(mc.GetActualPos() - target) < 2

def pause(ms):
    started = time.ticks_ms()
    while time.ticks_diff(time.ticks_ms(), started) < ms:
        time.sleep_ms(1)

def wait_for(level):
    steady = 0
    while steady < 12:
        steady = steady + 1 if mc.ChkIn(1) == level else 0
        if not stands_at(target):
            mc.ClearOut(1)
        time.sleep_ms(2)

mc.WriteObject(0x6092, 1, 360)
mc.WriteObject(0x6067, 0, 1)
mc.SetPosVel(360)
target = 0
while True:
    wait_for(0)
    wait_for(1)
    mc.ClearOut(1)
    mc.EnableDrive()
    target += 90
    mc.GoPosAbs(target)
    pause(10)
    while not mc.ChkReady():
        time.sleep_ms(2)
    pause(50)
    if stands_at(target):
        mc.SetOut(1)
    else:
        print("missed", target)
"""
STATION_TEST = """
    def test_it(drive):
        drive.never(lambda: drive.output(1) and abs(drive.position - 90) > 1, "false arrival")
        drive.never(lambda: drive.output(1) and drive.faults, "done in spite of a fault")
        drive.never(lambda: drive.position > 91, "a second step")
        drive.start()
        drive.run_for(50)
        drive.pulse_input(1, 800)
        drive.run_until(lambda: drive.output(1))
        drive.run_for(100)
        assert drive.position == 90
"""
CONFIRMS = "if stands_at(target):\n        mc.SetOut"
SERVER = """\
import mcdrive as mc, mcnet, time

net = mcnet.McNet("SERVER:5000")
mc.EnableDrive()
heard = time.ticks_ms()
while True:
    if net.read():
        heard = time.ticks_ms()
        mc.GoVel(100)
    elif not net.is_connected() or time.ticks_diff(time.ticks_ms(), heard) > 300:
        mc.GoVel(0) if mc.ReadObject(0x60FF, 0) else None
    time.sleep_ms(10)
"""
SERVER_TEST = """
    def test_it(drive):
        script = drive.start()
        peer = drive.connect(5000)
        drive.run_for(1)
        drive.never(lambda: drive.moving and not peer.connected, "it runs without a client")
        drive.never(lambda: drive.moving and drive.time_ms - script.heard > 700, "unheard")
        drive.every(100, lambda: peer.send("RUN"))
        drive.run_for(400)
"""
KINDS = [kind.value for kind in Kind]


def only(kind):
    return f"pytestmark = pytest.mark.drive_stress(without={[k for k in KINDS if k != kind]})\n"


def changed(text, old, new):
    assert text.count(old) == 1
    return text.replace(old, new)


@pytest.fixture
def stress(project, pytester):
    """Also proves that the printed command fails in the same way."""

    def run(script, tests, *options, kind=None, model="mc349"):
        tests = (only(kind) if kind else "") + dedent(tests)
        project(tests, f'script = "drive/main.py"\nmodel = "{model}"', **{"drive/main.py": script})
        result = pytester.runpytest("--drive-stress", *options)
        if result.ret:
            shown = next(line for line in result.outlines if line.startswith("with "))
            replayed = pytester.runpytest(*replay_commands(result)[0])
            replayed.assert_outcomes(failed=1)
            assert shown in replayed.outlines
        return result

    return run


def test_a_sound_script_passes_all_that_can_be_tried(stress):
    result = stress(STATION, STATION_TEST, "--drive-stress-runs", "80")
    result.assert_outcomes(passed=1)
    result.stdout.re_match_lines(
        [
            r"80 disturbed runs of 1 test, with seed 0: \d+ fault, \d+ stop, \d+ block, \d+ limit, "
            r"\d+ bounce, \d+ wrap, \d+ quirk\.",
            "Not tried: switch, disconnect, silence, stale_ready",
        ]
    )


@pytest.mark.parametrize(
    ("kind", "old", "new", "expected"),
    [
        ("fault", CONFIRMS, "if True:\n        mc.SetOut", "in line 36 of main.py: *"),
        ("stop", CONFIRMS, "if not mc.ChkError():\n        mc.SetOut", "false arrival"),
        ("limit", CONFIRMS, "if mc.ChkEnabled():\n        mc.SetOut", "false arrival"),
        ("block", '"missed", target', '"missed " + target', "TypeError"),
        (
            "fault",
            "    mc.ClearOut(1)\n        time",
            "    pass\n        time",
            "still at *a fault",
        ),
        ("bounce", "steady < 12", "steady < 1", "a second step"),
    ],
)
def test_a_planted_fault_is_found(stress, kind, old, new, expected):
    result = stress(changed(STATION, old, new), STATION_TEST, "--drive-stress-runs=12", kind=kind)
    result.assert_outcomes(failed=1)
    result.stdout.fnmatch_lines([f"*{expected}*", "*DISTURBANCE: *", f"*--drive-replay {kind}=*"])


@pytest.mark.parametrize("clock", ["time.ticks_ms()", "sys.time()", "time.ticks_us() // 1000"])
def test_a_timer_that_hangs_at_the_wrap(stress, clock):
    script = f"""\
        import mcdrive as mc, sys, time
        time.sleep_ms(20)
        mc.SetOut(1)
        end = {clock} + 100
        while {clock} < end:
            time.sleep_ms(10)
        mc.ClearOut(1)
    """
    tests = """
        def test_it(drive):
            drive.never(lambda: drive.output(1) and drive.time_ms > 200)
            drive.start()
            drive.run_until_finished()
    """
    result = stress(dedent(script), tests, kind="wrap")
    result.stdout.fnmatch_lines(["with the tick wrap at 0.0?1 s: broken at 0.20? s*"])


def test_a_watchdog_that_fails_at_the_wrap(stress):
    script = changed(SERVER, "time.ticks_diff(time.ticks_ms(), heard)", "time.ticks_ms() - heard")
    without = [kind for kind in KINDS if kind not in ("wrap", "silence")]
    tests = dedent(SERVER_TEST).replace(
        "drive.time_ms - script.heard > 700", "drive.time_ms > 1200"
    )
    tests = tests.replace("drive.every", "talk = drive.every") + "    talk.cancel()"
    marker = f"pytestmark = pytest.mark.drive_stress(without={without})\n"
    result = stress(script, marker + tests, "--drive-stress-runs=6")
    result.stdout.fnmatch_lines(["with the tick wrap at * and a peer that goes silent*"])


@pytest.mark.parametrize(("watches_way_back", "failed"), [(True, 0), (False, 1)])
def test_an_input_that_a_rule_reads_changes_in_each_move(stress, watches_way_back, failed):
    script = f"""\
        import mcdrive as mc, time
        def move(target, watches):
            mc.GoPosAbs(target)
            while not mc.ChkReady():
                if watches and not mc.ChkIn(8):
                    mc.StopMotion()
                    mc.SetOut(2)
                    raise SystemExit
                time.sleep_ms(5)
        mc.EnableDrive()
        mc.SetPosVel(60_000)
        move(30_000, True)
        move(0, {watches_way_back})
    """
    tests = """
        def test_it(drive):
            drive.set_input(8, True)
            drive.never(lambda: drive.moving and not drive.input(8), "the guard is open")
            drive.never(lambda: drive.output(2), "true only while the guard stays closed")
            drive.start()
            drive.run_until_finished()
    """
    result = stress(dedent(script), tests, kind="switch", model="pushtrack")
    result.assert_outcomes(failed=failed, passed=1 - failed)
    result.stdout.fnmatch_lines(["*: 2 switch."])


def test_a_hang_that_breaks_no_rule_is_a_remark(stress):
    script = "import time\nend = time.ticks_ms() + 9\nwhile time.ticks_ms() < end:\n  time.sleep(1)"
    result = stress(script, "def test_it(drive): drive.start(); drive.run_until_finished(2000)")
    result.assert_outcomes(passed=1)
    result.stdout.fnmatch_lines(["*tick wrap at 0.001 s, the test missed its goal: timed out*"])


@pytest.mark.parametrize(
    ("kind", "old", "new", "expected"),
    [
        ("disconnect", "not net.is_connected() or ", "", "hangs up*without a client"),
        ("silence", "> 300", "> 30000", "goes silent*unheard"),
    ],
)
def test_a_lost_peer(stress, kind, old, new, expected):
    stress(SERVER, SERVER_TEST, "--drive-stress-runs=3", kind=kind).assert_outcomes(passed=1)
    result = stress(changed(SERVER, old, new), SERVER_TEST, "--drive-stress-runs=3", kind=kind)
    result.stdout.fnmatch_lines([f"with a peer that {expected}*"])


@pytest.mark.parametrize(
    ("socket", "peer"), [("UDP:5000", "udp(5000)"), ("127.0.0.9:5000", "listen(5000)")]
)
def test_other_sockets_go_silent_too(stress, socket, peer):
    script = SERVER.replace("SERVER:5000", socket).replace("> 300", "> 30000")
    tests = changed(SERVER_TEST, "connect(5000)", peer)
    result = stress(script, tests, "--drive-stress-runs=3", kind="silence")
    result.stdout.fnmatch_lines(["with a peer that goes silent*unheard*"])


@pytest.mark.parametrize(
    ("kind", "wait", "expected"),
    [
        ("quirk", "time.sleep_ms(10)\nwhile mc.ChkMoving()", "the quirk no_moving_bit"),
        ("stale_ready", "while not mc.ChkReady()", "a ready bit that stays set"),
    ],
)
def test_an_assumption_that_the_script_depends_on(stress, kind, wait, expected):
    script = (
        "import mcdrive as mc, time\nmc.EnableDrive()\nmc.GoPosAbs(0)\ntime.sleep_ms(200)\n"
        f"mc.GoPosAbs(9000)\n{wait}:\n    time.sleep_ms(1)\nmc.SetOut(1)"
    )
    tests = """
        def test_it(drive):
            drive.never(lambda: drive.output(1) and drive.position < 8000)
            drive.start()
            drive.run_until_finished()
    """
    stress(script, tests, kind=kind, model="pushtrack").stdout.fnmatch_lines([f"with {expected}*"])


def test_a_quirk_that_shows_only_after_a_stop(stress):
    script = """\
        import mcdrive as mc, time
        mc.EnableDrive()
        for target in (90_000, 0):
            mc.GoPosAbs(target)
            time.sleep_ms(900)
            if mc.ReadStatusword() & 0x6F == 7:  # A quick stop.
                break
    """
    tests = """
        def test_it(drive):
            stopped = []
            drive.start()
            drive.run_for(1)
            drive.when(lambda: not drive.enabled, lambda: stopped.append(drive.time_ms))
            drive.never(lambda: stopped and drive.enabled, "it starts by itself")
            drive.run_until_finished()
    """
    without = [kind for kind in KINDS if kind not in ("quirk", "stop")]
    marker = f"pytestmark = pytest.mark.drive_stress(without={without})\n"
    result = stress(dedent(script), marker + dedent(tests))
    result.stdout.fnmatch_lines(["with the quirk commands_enable and a * from outside*by itself*"])


def test_what_no_script_could_help_is_let_pass_and_named(stress):
    tests = """
        def test_it(drive):
            drive.never(lambda: drive.faults)
            drive.start()
            drive.run_for(50)
            drive.pulse_input(1)
            drive.always(lambda: drive.enabled)
            drive.run_for(900)
            drive.always(lambda: drive.position == 90)
            drive.run_for(50)
    """
    result = stress(STATION, tests)
    result.assert_outcomes(passed=1)
    result.stdout.fnmatch_lines(
        ["Let pass *", "  always `drive.enabled`", "  never `drive.faults`"]
    )


@pytest.mark.parametrize(("torque", "failed"), [("", 1), ("mc.SetTorque(300)\n", 0)])
def test_the_force_against_an_obstacle_is_the_scripts_doing(stress, torque, failed):
    tests = """
        def test_it(drive):
            drive.never(lambda: abs(drive.current) > 400)
            drive.start()
            drive.run_for(500)
    """
    script = f"import mcdrive as mc\n{torque}mc.EnableDrive()\nmc.GoPosAbs(9000)"
    result = stress(script, tests, kind="block", model="pushtrack")
    result.assert_outcomes(failed=failed, passed=1 - failed)


@pytest.mark.parametrize(("call", "failed"), [("ClearOut(1)", 0), ("SetOut(2)", 1)])
def test_while_a_stop_brakes_outputs_may_only_go_off(stress, call, failed):
    script = f"""\
        import mcdrive as mc, time
        mc.EnableDrive(); mc.SetOut(1); mc.SetDec(100); mc.GoPosAbs(500_000)
        while not mc.ChkReady() and mc.ReadObject(0x6040, 0) & 0x10F == 15:
            time.sleep_ms(1)
        mc.{call}
    """
    tests = """
        def test_it(drive):
            drive.never(lambda: drive.moving and (drive.output(2) or not drive.output(1)))
            drive.start()
            drive.run_until_finished()
    """
    result = stress(dedent(script), tests, "--drive-stress-runs=6", kind="stop")
    result.assert_outcomes(failed=failed, passed=1 - failed)
    assert ("while the axis brakes" in result.stdout.str()) != bool(failed)


GIVES_UP = """
    def test_it(drive):
        drive.never(lambda: drive.output(1) and drive.position < 89)
        drive.start()
        drive.run_for(50)
        drive.pulse_input(1)
        assert drive.moving
"""


def test_the_time_runs_on_after_a_test_has_given_up(stress):
    script = changed(STATION, CONFIRMS, "if pause(900) or True:\n        mc.SetOut")
    result = stress(script, GIVES_UP, kind="fault")
    result.stdout.fnmatch_lines(["The test had *; the time ran on.", "*--drive-replay until=*"])


@pytest.mark.parametrize(
    "body",
    [
        "with drive.never(early):\n    drive.run_for(50); assert not drive.faults\n"
        "    drive.run_for(400)",
        "drive.never(early)\ntry: drive.run_for(450)\nexcept AssertionError: pass",
    ],
    ids=["in a block that is left", "caught by the test"],
)
def test_a_breach_is_not_lost(stress, body):
    script = "import mcdrive as mc, time\ntime.sleep_ms(300)\nmc.SetOut(1 if mc.ChkError() else 2)"
    tests = "def test_it(drive):\n    drive.start(); early = lambda: drive.output(1)\n"
    stress(script, tests + indent(body, "    "), kind="fault").assert_outcomes(failed=1)


@pytest.mark.parametrize(
    "rest",
    [
        "drive.never(lambda: drive.output(1)); drive.run_for(20)",
        "rule = drive.never(lambda: drive.output(1))\n"
        "drive.run_for(20); assert drive.time_ms and not drive.faults; rule.cancel()\n"
        "drive.run_for(900)",
        "while not drive.output(1): drive.run_for(1000)",
    ],
    ids=["a rule for a while", "a rule that is not cancelled", "an endless wait"],
)
def test_the_end_of_a_test_is_not_held_against_the_script(stress, rest):
    output = "1" if "never" in rest else "2 if mc.ChkError() else 1"
    script = f"import mcdrive as mc, time\ntime.sleep_ms(500)\nmc.SetOut({output})"
    tests = "def test_it(drive):\n    drive.start()\n" + indent(rest, "    ")
    result = stress(script, tests, kind="fault")
    result.assert_outcomes(passed=1)
    assert re.search(r"^[1-9]\d* disturbed runs", result.stdout.str(), re.MULTILINE)


def test_an_expected_error_is_no_finding_but_another_is(stress):
    tests = """
        from movingcap.testing import ScriptError

        def test_it(drive):
            drive.start()
            drive.run_for(50)
            assert not drive.faults
            with pytest.raises(ScriptError, match="ValueError"):
                drive.run_for(100)
    """
    script = "import mcdrive as mc, time\ntime.sleep_ms(100)\n{}raise ValueError"
    stress(script.format(""), tests, kind="fault").assert_outcomes(passed=1)
    result = stress(script.format("mc.ChkError() and nothing\n"), tests, kind="fault")
    result.stdout.fnmatch_lines(["  NameError in line 3 of main.py, with a *fault*"])


@pytest.mark.parametrize(("report", "failed"), [("raise OSError", 0), ("print('code ' + 1)", 1)])
def test_of_a_called_function_only_a_slip_counts(stress, report, failed):
    script = f"import mcdrive as mc, time\ndef f():\n time.sleep(1)\n if mc.ChkError(): {report}"
    result = stress(script, "def test_it(drive): drive.load().f()", kind="fault")
    result.assert_outcomes(failed=failed, passed=1 - failed)


def test_each_drive_of_a_cell_is_disturbed(stress):
    tests = """
        def test_it(cell):
            first, second = cell.add("first"), cell.add("the second")
            cell.wire(first, 1, second, 1)
            cell.never(lambda: second.output(1) and second.position < 89)
            first.start()
            second.start(source=open("drive/main.py").read().replace("if stands_at", "if "))
            cell.run_for(50)
            first.pulse_input(1)
            cell.run_until(lambda: second.output(1))
    """
    result = stress(STATION, tests, "--drive-stress-runs=8", kind="fault")
    result.stdout.fnmatch_lines(
        ["with * on the second at *", "first (mc349)*", '*--drive-replay "the second:fault=*']
    )


def test_the_timeline_keeps_the_disturbance_however_much_follows(stress):
    script = """\
        import mcdrive as mc, time
        for step in range(400):
            print(step)
            time.sleep_ms(5)
            if step == 399 and mc.ChkError():
                raise OSError
    """
    tests = "def test_it(drive): drive.start(); drive.run_until_finished()"
    result = stress(dedent(script), tests, "--drive-stress-runs=1", kind="fault")
    result.stdout.fnmatch_lines(["*DISTURBANCE: a *fault*", "*...  (* more)", "*printed '399'"])
