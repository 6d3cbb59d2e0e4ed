"""The plugin as users meet it: in a project of theirs, and beside other tools."""

import json
import re

import pytest

import movingcap.testing
from tests.project.debug_client import debugging
from tests.support import ROOT

BUTTON_TEST = """
    @pytest.mark.drive(model="mc349")
    def test_button_turns_the_table(drive):
        drive.start("drive/main.py")
        drive.run_for(3000)
        drive.set_input(1, True)
        drive.run_until(lambda: drive.position == 180, timeout_ms=5000)
        assert "arrived" in drive.stdout
"""


@pytest.mark.parametrize("folder", [".", "tests", "drive", ".."])
def test_paths_work_from_any_working_directory(project, pytester, monkeypatch, folder):
    root = project(BUTTON_TEST + '        drive.start("drive\\\\main.py")\n        drive.start()')
    monkeypatch.chdir(root / folder)
    pytester.runpytest(root / "tests").assert_outcomes(passed=1)


def test_the_project_gives_the_defaults_and_markers_override_them(project, pytester):
    project(
        """
        pytestmark = pytest.mark.drive(parameters={0x6083: 11})

        def test_project(drive):
            assert (drive.read(0x6092, 1), drive.read(0x6083)) == (360, 11)
            drive.start(source="print('abc'[1:])")
            drive.refgo("SO1"), drive.refgo("G90"), drive.run_for(5000)
            assert (drive.stdout, drive.input(1), drive.position) == ("bc\\n", True, 50)

        @pytest.mark.drive(model="mc6xx", parameters="other.txt", mechanics={"end_stops": (0, 70)})
        @pytest.mark.parametrize("n", [pytest.param(1, marks=pytest.mark.drive(model="mc349"))])
        def test_marker(drive, n):
            assert (drive.read(0x6092, 1), drive.read(0x6083)) == (100, 11)
            drive.refgo("SO1"), drive.refgo("G90"), drive.run_for(5000)
            assert (drive.input(1), drive.position) == (False, 70)
        """,
        """
        model = "mcn23"
        firmware = "extended"
        parameters = "axis.txt"
        mechanics = { end_stops = [0, 50] }
        """,
        **{"axis.txt": "050.6092h.01h,unsigned32,360", "other.txt": "050.6092h.01h,unsigned32,100"},
    )
    pytester.runpytest().assert_outcomes(passed=2)


def test_a_script_in_several_files_fails_at_its_own_line(project, pytester):
    files = {
        "drive/main.py": "from parts import pick\nwhile True:\n    pick(5)\n",
        "drive/parts.py": "\n\ndef pick(n):\n    return [1, 2][n]\n",
    }
    project(
        """
        def test_whole(drive):
            drive.start()
            drive.run_for(10)

        def test_part(drive):
            assert drive.load().pick(1) == 2
        """,
        **files,
    )
    result = pytester.runpytest()
    result.assert_outcomes(failed=1, passed=1)
    result.stdout.fnmatch_lines(['E *File "*parts.py", line 4, in pick', "E *IndexError*"])


def test_a_change_in_an_imported_file_is_taken_up(drive, tmp_path):
    (tmp_path / "main.py").write_text("import part", encoding="utf-8")
    for number in (1, 1, 2):
        (tmp_path / "part.py").write_text(f"print({number})", encoding="utf-8")
        drive.start(tmp_path / "main.py")
        drive.run_until_finished()
    assert drive.stdout == "1\n1\n2\n"


def test_failures_show_the_users_code_and_none_of_ours(project, pytester):
    project("""
        def test_crash(drive):
            drive.start()
            drive.pulse_input(2)

        def test_call(drive):
            drive.load().turn_to(None)

        def test_own_exception(drive):
            drive.load(source="class Jam(Exception): pass\\ndef f(): raise Jam('stuck')").f()

        def test_timeout(drive):
            drive.start()
            drive.run_until(lambda: drive.moving)

        def test_assertion(drive):
            drive.start()
            drive.pulse_input(1, 2000)
            assert drive.position == 181

        def test_callback(drive):
            drive.after(5, lambda: drive.inject_fault("typo"))
            drive.run_for(10)

        def test_invariant_at_the_very_end(drive):
            drive.never(lambda: drive.input(1))
            drive.set_input(1, True)

        @pytest.mark.drive(modle="mc349")
        def test_marker(drive):
            pass
    """)
    result = pytester.runpytest()
    result.assert_outcomes(failed=7, errors=1)
    result.stdout.fnmatch_lines(
        [
            "@pytest.mark.drive: unknown setting 'modle'. Did you mean 'model'?*",
            'E *File "*main.py", line 5, in turn_to',
            "E *mc.GoPosAbs(angle)",
            "*_ test_call _*",
            "> *mc.GoPosAbs(angle)",
            "E *Jam: stuck",
            "E *main.py is waiting at line 13 for IN1 or IN2, which never changed",
            "*- State of drive -*",
            "  position  180",
            "*- Captured stdout of drive -*",
            "arrived",
            "E *unknown fault 'typo'*",
            "broken at 0.000 s: never `drive.input(1)`",
        ]
    )
    result.stdout.no_re_match_line(r".*(movingcap(_shim)?[/\\]\w+[/\\.]|pluggy[/\\])")


def test_a_broken_project_file_is_one_message(project, pytester):
    project("def test_it(drive): pass", 'model = "mc999"')
    result = pytester.runpytest()
    result.assert_outcomes(errors=1)
    result.stdout.fnmatch_lines(["*pyproject.toml, ?tool.movingcap?: unknown model 'mc999'*"])
    result.stdout.no_fnmatch_line("*Traceback*")


def test_warnings_that_a_test_did_not_read_are_shown_and_can_fail_it(project, pytester):
    project("""
        def ignored_move(drive):
            drive.start(source="import mcdrive\\nmcdrive.GoPosAbs(5)")
            drive.run_for(10)

        def test_unread(drive):
            ignored_move(drive)

        def test_read(drive):
            ignored_move(drive)
            assert drive.warnings
    """)
    result = pytester.runpytest()
    result.assert_outcomes(passed=2, warnings=1)
    result.stdout.fnmatch_lines(["*test_main.py:7: DriveWarning: drive: line 2: *ignored*"])
    strict = pytester.runpytest("-W", "error::movingcap.testing.DriveWarning")
    strict.assert_outcomes(passed=1, failed=1)


def test_no_thread_or_state_outlives_a_test(project, pytester):
    project("""
        import gc, threading, weakref

        THREADS = threading.active_count()
        STUBBORN = '''
        import mcdrive as mc, mcnet
        link = mcnet.McNet("SERVER:1")
        mc.SetPosVel(5); mc.StorePermanent()
        while True:
            try:
                while True: mc.ChkIn(1)
            except BaseException:
                pass
        '''
        old, devices = [], []

        @pytest.mark.parametrize("ending", ["pass", "fail", "load", "never ran"] * 2)
        def test_it(drive, cell, ending):
            assert threading.active_count() == THREADS
            assert (drive.time_ms, drive.stdout, drive.read(0x6081)) == (0, "", 1000)
            old.append(drive)
            cell.add("other").start(source=STUBBORN)
            drive.every(1, lambda: None)
            (drive.load if ending == "load" else drive.start)(source=STUBBORN)
            if ending != "never ran":
                drive.run_for(10)
            if ending == "fail":
                pytest.xfail()

        def test_afterwards():
            assert threading.active_count() == THREADS
            with pytest.raises(ValueError, match="a test that has ended"):
                old[0].run_for(1)
            sims = [weakref.ref(drive._device.sim) for drive in old[::4]]
            old.clear()
            gc.collect()
            assert not any(sim() for sim in sims)
    """)
    pytester.runpytest().assert_outcomes(passed=7, xfailed=2)


def test_a_failed_test_leaves_a_report_on_request(project, pytester):
    root = project(
        BUTTON_TEST
        + """
    @pytest.mark.parametrize("name", ["a/b", "a:b"])
    def test_cell(cell, name):
        cell.add("lift").start()
        cell.add("belt").start()
        cell.run_until(lambda: False, 100)
    """
    )
    result = pytester.runpytest("--drive-reports", "out")
    result.assert_outcomes(passed=1, failed=2)
    pages = list((root / "out").iterdir())
    assert len(pages) == 2
    for page in pages:
        assert str(page) in result.outlines
        text = page.read_text(encoding="utf-8")
        assert all(word in text for word in ("lift", "belt", "timed out after 100 ms"))


def test_an_unrelated_suite_imports_next_to_nothing(pytester, monkeypatch):
    monkeypatch.setenv("MOVINGCAP_DRIVE", "not an address")
    pytester.makepyfile("""
        import sys

        def test_it():
            ours = {name for name in sys.modules if name.startswith("movingcap")}
            assert ours == {
                *("movingcap", "movingcap.testing", "movingcap.testing.plugin"),
                *("movingcap_shim", "movingcap_shim.errors"),
            }
    """)
    pytester.runpytest_subprocess().assert_outcomes(passed=1)


def test_the_manuals_examples_pass_and_it_names_the_whole_api(project, pytester):
    manual = (ROOT / "docs" / "testing.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    script = (ROOT / "examples" / "button_index.py").read_text(encoding="utf-8")
    project("\n".join(examples), **{"drive/main.py": script})
    pytester.runpytest().assert_outcomes(passed=len(examples))
    api = [getattr(movingcap.testing, name) for name in ("Drive", "Cell", "Peer", "EtherCatMaster")]
    names = {name for kind in api for name in dir(kind) if not name.startswith("_")}
    assert names - set(re.findall(r"\w+", manual)) == set()


def test_every_public_name_can_be_imported():
    assert all(getattr(movingcap.testing, name) for name in dir(movingcap.testing))
    assert not hasattr(movingcap.testing, "Bench")


def test_pytest_cov_measures_the_drive_script_under_xdist(project, pytester):
    root = project(
        BUTTON_TEST
        + """
    def test_on_a_worker(drive, worker_id):
        assert worker_id.startswith("gw")
        assert drive.load().turn_to(5) is None
        drive.start("drive/joined.py")
        drive.run_until_finished()
    """,
        **{
            "drive/unused.py": "print(1)\n",
            "drive/joined.py": "import part\nfrom mclib import Timer\npart.speak()\n",
            "drive/part.py": "def speak():\n    print(1)\n\ndef rest():\n    print(2)\n",
        },
    )
    tools = ("-p", "pytest_cov", "-p", "xdist", "-n", "2")
    result = pytester.runpytest_subprocess(
        *tools, "--cov=drive", "--cov-branch", "--cov-report=json"
    )
    result.assert_outcomes(passed=2)
    files = json.loads((root / "coverage.json").read_text(encoding="utf-8"))["files"]
    missing = {name[len("drive/") :]: file["missing_lines"] for name, file in files.items()}
    assert missing == {"main.py": [18], "unused.py": [1], "joined.py": [], "part.py": [4, 5]}
    main = next(file for name, file in files.items() if name.endswith("main.py"))
    assert main["missing_branches"] == [[17, 18]]


def test_debugpy_stops_at_a_breakpoint_in_the_drive_script(project):
    root = project(BUTTON_TEST)
    launch = {"module": "pytest", "cwd": str(root), "console": "internalConsole"}
    with debugging(launch, {root / "drive" / "main.py": 8}) as debugger:
        thread = debugger.event("stopped")["threadId"]
        frames = debugger.ask("stackTrace", threadId=thread)["stackFrames"]
        assert [(frame["name"], frame["line"]) for frame in frames[:2]] == [
            ("turn_to", 8),
            ("<module>", 15),
        ]
        assert (
            debugger.ask("evaluate", expression="angle", frameId=frames[0]["id"])["result"] == "180"
        )
        debugger.ask("setBreakpoints", source=frames[0]["source"], breakpoints=[])
        debugger.ask("continue", threadId=thread)
        assert debugger.event("exited")["exitCode"] == 0
