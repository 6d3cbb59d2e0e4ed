"""`--drive-stress` as a part of pytest: fixtures, outcomes, options, reports and workers."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from movingcap.testing.stress import disturbances as made
from movingcap.testing.stress.disturbances import Replay
from movingcap_shim.device.faults import FAULTS
from movingcap_shim.device.quirks import QUIRKS
from movingcap_shim.errors import InputError
from tests.testing.support import replay_commands

FEW = "--drive-stress-runs=3"
TURNS = """
    def turn(drive):
        drive.start()
        drive.pulse_input(1, 20)
        drive.run_until(lambda: drive.output(1))
"""
ONE_CAUSE = (
    TURNS
    + """
    @pytest.fixture
    def table(drive):
        drive.never(lambda: drive.output(1) and drive.position < 179, "false arrival")
        turn(drive)
        return drive

    @pytest.mark.parametrize("case", ["a b", "c", "d"])
    def test_it(table, case):
        assert table.position == 180
    """
)


def summary(result):
    text = result.stdout.str().partition("= drive stress =")[2].partition("\n")[2]
    return text.partition("\n=")[0]


def test_each_repetition_has_fresh_fixtures_and_keeps_the_shared_ones(project, pytester):
    folder = project(
        TURNS
        + """
    import unittest

    def log(text):
        with open("log.txt", "a", encoding="utf-8") as file:
            file.write(text + " ")

    def check(is_fresh):
        log("fresh" if is_fresh else "STALE")

    @pytest.fixture(scope="module", autouse=True)
    def shared():
        log("open")
        yield
        log("close")

    @pytest.fixture
    def own(tmp_path, caplog, monkeypatch):
        yield [tmp_path / "file"]
        log("end")

    @pytest.mark.parametrize("parts", [[1, 2]])
    def test_function(drive, own, parts):
        file = own.pop()
        check(parts.pop() == 2 and not file.exists() and drive.time_ms == 0)
        file.touch()
        turn(drive)

    class TestClass:
        def test_method(self, request):
            check(not vars(self))
            self.used = True
            turn(request.getfixturevalue("drive"))

    class Case(unittest.TestCase):
        @pytest.fixture(autouse=True)
        def take(self, drive):
            self.drive = drive

        def setUp(self):
            check(not hasattr(self, "used"))
            self.used = True

        def test_method(self):
            turn(self.drive)
            with self.subTest():
                self.assertEqual(self.drive.position, 180)
            self.assertEqual(self.drive.position, 180)
    """
    )
    result = pytester.runpytest(FEW)
    result.assert_outcomes(passed=3)
    assert summary(result).startswith("9 disturbed runs of 3 tests")
    log = (folder / "log.txt").read_text(encoding="utf-8").split()
    assert log == ["open", *["fresh", "end"] * 5, *["fresh"] * 10, "close"]


def test_other_outcomes_stay_as_they_are_and_are_named(project, pytester):
    project(
        TURNS
        + """
    RUNS = []

    @pytest.fixture(scope="module")
    def breaks_at_the_end():
        yield
        raise OSError("shared teardown")

    def test_plain(request): pass
    def test_fails(drive): assert drive.position == 1
    @pytest.mark.skip
    def test_skip_mark(drive): pass
    def test_skips(drive): pytest.skip()
    @pytest.mark.xfail
    def test_xfail(drive): assert False
    @pytest.mark.drive_stress(runs=0)
    def test_left_out(drive): turn(drive)
    @pytest.mark.drive_stress(without="bonce")
    def test_bad_marker(drive): pass

    def test_once_only(drive):
        RUNS.append(1)
        drive.never(lambda: len(RUNS) > 1 and drive.moving)
        turn(drive)

    @pytest.mark.parametrize("case", [1, 2])
    def test_no_rule(drive, case, breaks_at_the_end): turn(drive)
    """
    )
    result = pytester.runpytest(FEW)
    result.assert_outcomes(passed=5, failed=1, skipped=2, xfailed=1, errors=2)
    result.stdout.fnmatch_lines(
        [
            "*drive_stress: *Did you mean 'bounce'?*",
            "*OSError: shared teardown",
            "E * assert 0 == 1",
            "6 disturbed runs of 2 tests*",
            "Judged by script errors only*(2 tests):",
            "  tests/test_main.py::test_no_rule (2 cases)",
            *("*it fails undisturbed*", "*::test_fails", "*allows no runs*", "*::test_left_out"),
            *("*differently when it is run again*", "*::test_once_only"),
            *("*it was skipped*", "*::test_skips", "*expected to fail*", "*::test_xfail"),
        ]
    )


def test_one_cause_is_one_failure_and_the_seed_decides_the_runs(project, pytester):
    project(ONE_CAUSE)
    result = pytester.runpytest(FEW, "-rs")
    result.assert_outcomes(failed=1, skipped=2)
    result.stdout.fnmatch_lines(
        [
            "1 cause of failure:",
            "  broken in line 16 of main.py: false arrival * (and in 2 more tests)",
            "SKIPPED *the same cause fails tests/test_main.py::test_it?a b?",
        ]
    )
    assert summary(pytester.runpytest(FEW)) == summary(result)
    other = pytester.runpytest(FEW, "--drive-stress-seed=1")
    assert replay_commands(other) != replay_commands(result)


def test_workers_give_the_same_runs_and_one_failure(project, pytester):
    project(ONE_CAUSE)
    result = pytester.runpytest(FEW, "-p", "xdist", "-n", "2", "--junitxml=out.xml")
    result.assert_outcomes(failed=1, skipped=2)
    assert summary(result).split("\n")[0] == summary(pytester.runpytest(FEW)).split("\n")[0]
    assert "--drive-replay" in (pytester.path / "out.xml").read_text(encoding="utf-8")
    pytester.runpytest(*replay_commands(result)[0]).assert_outcomes(failed=1)


def test_a_replay_is_one_run_with_a_report_and_a_debugger(project, pytester):
    hook = "def pytest_exception_interact(call): print('POST MORTEM', call.excinfo.traceback)"
    project(
        ONE_CAUSE.replace("drive.start()", "drive.start(); print('RUN')"), **{"conftest.py": hook}
    )
    command = replay_commands(pytester.runpytest(FEW, "-x"))[0]
    result = pytester.runpytest(*command, "-s", "--drive-reports=reports")
    result.assert_outcomes(failed=1)
    assert result.stdout.str().count("RUN") == 1
    result.stdout.fnmatch_lines(["*POST MORTEM*test_main.py*"])
    [page] = (pytester.path / "reports").iterdir()
    assert "DISTURBANCE" in page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("disturbance", "failed", "expected"),
    [
        ("wrap=0.1s", 0, "*with the tick wrap at 0.100 s, no rule was broken*It passed."),
        ("fault=stroke@0s..", 0, "*no rule was broken*It gave up, which is not judged:"),
        ("wrap=1h", 1, "*wrap=1h never happened. The test ended at 0.*"),
        ("lift:wrap=0.1s", 1, "*never happened*its drives are: drive."),
    ],
)
def test_a_replay_says_what_came_of_it(project, pytester, disturbance, failed, expected):
    project(TURNS + "    def test_it(drive): turn(drive); assert drive.position == 180")
    result = pytester.runpytest("--drive-replay", disturbance)
    result.assert_outcomes(failed=failed, passed=1 - failed)
    result.stdout.fnmatch_lines([expected])


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--drive-stress --drive=127.0.0.1:9", "never disturb a real drive"),
        ("--drive-replay=wrap=1s --drive=127.0.0.1:9", "never disturb a real drive"),
        ("--drive-stress-runs=0", "must be from 1 to"),
        ("--drive-replay=fault", "is not a disturbance"),
        ("--drive-replay=falt=stroke@1s", "Did you mean 'fault'?"),
        ("--drive-replay=stop=halt", "needs a value and a time"),
        ("--drive-replay=bounce=1=low@1s", "needs an end"),
        ("--drive-replay=until=1s", "give a disturbance too"),
    ],
)
def test_wrong_options_are_refused(project, pytester, options, expected):
    project("def test_it(drive): pass")
    result = pytester.runpytest(*options.split())
    assert result.ret == pytest.ExitCode.USAGE_ERROR
    assert expected in result.stderr.str()


def test_a_suite_without_a_drive_is_told_so(project, pytester):
    project("def test_it(): pass")
    assert summary(pytester.runpytest("--drive-stress")).startswith("No test used a simulated")


times, positions = st.integers(0, 10**10), st.integers(-(2**31), 2**31 - 1)
faults, drives = st.sampled_from(list(FAULTS.values())), st.sampled_from([None, "a", "x: y=1"])
any_disturbance = st.one_of(
    st.builds(made.DriveFault, times, faults, st.booleans(), drive=drives),
    st.builds(lambda t, fault: made.DriveFault(t, fault, True, t + 5), times, faults),
    st.builds(made.Stop, times, st.sampled_from(list(made.STOPS.values())), drive=drives),
    st.builds(made.Block, times, positions, drive=drives),
    st.builds(made.SoftLimit, times, positions, st.booleans(), drive=drives),
    st.builds(lambda t, high: made.Bounce(t, 3, high, t + 1000), times, st.booleans()),
    st.builds(made.Switch, times, st.integers(1, 10), st.booleans(), drive=drives),
    st.builds(made.Wrap, times, drive=drives),
    st.builds(made.Disconnect, times, st.integers(1, 65535), drive=drives),
    st.builds(made.Silence, times, st.integers(1, 65535), drive=drives),
    st.builds(made.OtherReading, st.just(0), st.sampled_from(list(QUIRKS.values()))),
    st.builds(made.StaleReady, st.just(0), times),
)


@given(st.lists(any_disturbance, max_size=2), st.none() | times)
def test_a_run_is_read_back_as_it_was_written(disturbances, until):
    replay = Replay(tuple(disturbances), until)
    assert Replay.parse(replay.texts()) == replay


@given(st.sampled_from(list(made.Kind)), st.text("0159:@.=-smax lowhigh", max_size=14))
def test_any_other_text_is_understood_or_refused(kind, text):
    try:
        [disturbance] = Replay.parse([f"{kind}={text}"]).disturbances
    except InputError:
        return
    assert Replay.parse([str(disturbance)]).disturbances == (disturbance,)
