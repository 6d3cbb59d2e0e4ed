"""What the project file tells a test: the names of pins and objects, and each script's drive."""

import pytest

NAMES = """
    script = "drive/main.py"
    inputs = { start_button = 1, home = 3 }
    outputs = { done = 1 }
    objects = { count = "340Dh.01h", feed = "6092h.01h" }
"""
TWO_SCRIPTS = """
    script = "drive/main.py"
    model = "mc349"
    [tool.movingcap.scripts."drive/lift.py"]
    model = "pushtrack"
    firmware = "extended"
    inputs = { down = 2 }
"""
LIFT = """\
import mcdrive as mc
print("abc"[1:], mc.ReadObject(0x607D, 2), mc.ChkIn(2), mc.ReadObject(0x340D, 1))
mc.SetOut(1)
"""


def test_names_stand_for_pins_and_objects(project, pytester):
    project(
        """
        @pytest.mark.drive(
            parameters={"count": 4, "feed": 360},
            mechanics={"switches": [{"input": "home", "low": 170, "high": 190}]},
        )
        def test_names(drive, cell):
            assert (drive.read(0x340D, 1), drive.read(0x6092, 1)) == (4, 360)
            drive.write("count", 5)
            assert drive.read("count") == 5
            drive.write("count", value=6)
            assert drive.read(0x340D, 1) == 6
            other = cell.add("other")
            cell.wire(drive, "done", other, "start_button")
            other.add_sensor("home", lambda: drive.position > 90)
            drive.start()
            drive.pulse_input("start_button")
            drive.run_until(lambda: drive.output("done"))
            drive.run_for(1)
            assert drive.input("home") and other.input(1) and other.input(3)
            assert drive.output_pulses("done") == []

        def test_a_text_imports_them(drive):
            drive.start(source="import mcnames\\nprint(mcnames.home)")
            assert drive.run_until_printed("3") == "3"

        @pytest.mark.parametrize(("call", "advice"), [
            ("drive.input('start_buton')", "Did you mean 'start_button'"),
            ("drive.set_input('done', True)", "is an output, not an input"),
            ("drive.read('count', 1)", "includes the subindex"),
            ("drive.write('count', 1, 5)", "includes the subindex"),
            ("drive.write('count')", "value must be a whole number"),
            ("drive.write(0x6081, 5)", "a subindex and a value"),
        ])
        def test_mistakes(drive, call, advice):
            with pytest.raises(ValueError, match=advice):
                eval(call)
        """,
        NAMES,
    )
    pytester.runpytest().assert_outcomes(passed=8)


def test_a_failure_speaks_in_the_projects_names(project, pytester):
    project(
        """
        def test_it(drive):
            drive.start()
            drive.write("count", 7)
            drive.set_input("start_button", True)
            drive.run_until(lambda: drive.output("done"))
            assert False

        def test_waiting(drive):
            drive.start()
            drive.run_until_finished(100)
        """,
        NAMES,
    )
    pytester.runpytest().stdout.fnmatch_lines(
        [
            "*inputs    IN1 (start_button)*high",
            "*outputs   OUT1 (done) high",
            "*objects   340Dh.01h (count) is 7",
            "* s  OUT1 (done) high",
            "*waiting at line * for IN1 (start_button) or IN2*",
        ]
    )


def test_each_script_gets_its_own_drive(project, pytester):
    project(
        """
        def is_lift(drive, rest="0 0"):
            drive.run_until_finished()
            return drive.stdout == f"bc 46000 {rest}\\n"

        @pytest.mark.drive(script="drive/lift.py")
        def test_by_the_marker(drive):
            drive.set_input("down", True)
            drive.start()
            assert is_lift(drive, "1 0")

        def test_in_a_cell(cell):
            lift = cell.add("lift", script="drive/lift.py")
            lift.start()
            assert is_lift(lift)

        def test_by_start_and_the_preparations_stay(drive, cell):
            other = cell.add("other")
            cell.wire(drive, 1, other, 4)
            drive.set_input(2, True)
            drive.write(0x340D, 1, 9)
            drive.inject_fault("over_current")
            drive.start("drive/lift.py")
            assert is_lift(drive, "1 9")
            drive.run_for(1)
            assert drive.input("down") and drive.faults and other.input(4)

        @pytest.mark.drive(model="flattrack")
        def test_the_marker_wins(drive):
            drive.start("drive/lift.py")
            assert not is_lift(drive)

        def test_too_late(drive):
            drive.run_for(1)
            with pytest.raises(ValueError, match="other settings for lift.py.*`script=`"):
                drive.start("drive/lift.py")
            drive.start()
        """,
        TWO_SCRIPTS,
        **{"drive/lift.py": LIFT},
    )
    pytester.runpytest().assert_outcomes(passed=5)


@pytest.mark.drive(model="pushtrack")
def test_force_builds_against_a_workpiece_until_it_is_removed(drive):
    drive.place_workpiece(1000, 0.1)
    drive.refgo("G2000")
    drive.run_until(lambda: drive.target_reached)
    assert (drive.position, drive.current) == (2000, 100)
    drive.remove_workpiece()
    assert drive.current == 0
    with pytest.raises(ValueError, match="stiffness must be finite and above 0"):
        drive.place_workpiece(1000, 0)
