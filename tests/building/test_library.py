"""The drive-side library, run as the drive would run it."""

import ast
import re
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from movingcap.build import load_script
from movingcap.check.checker import check_source
from movingcap.resources import data_folder
from movingcap_shim.device.firmware import BASE, FIRMWARES, TICKS_PERIOD
from movingcap_shim.device.models import DEFAULT_MODEL
from movingcap_shim.refgo.codec import COMMAND_NAMES
from movingcap_shim.runtime.source import Source
from tests.building.support import built, write
from tests.support import ROOT

LIBRARY = data_folder("library") / "mclib"
NAMES = ast.literal_eval(ast.parse((LIBRARY / "__init__.py").read_bytes()).body[-1].value)
HOUR = 3_600_000


@pytest.fixture
def start(drive, tmp_path):
    head = "import time\nimport mcdrive as mc\nfrom mclib import *\n"
    return lambda text: drive.start(write(tmp_path, head + text))


@pytest.fixture
def outcome(drive, start):
    """Runs statements, and returns what they print or raise."""

    def run(statements):
        start(
            f"try:\n    {statements}\n"
            "except (MotionError, ValueError) as error:\n    print('error:', error)\n"
        )
        drive.run_until_finished(timeout_ms=60_000)
        return drive.stdout.strip()

    return run


@pytest.mark.parametrize("firmware", FIRMWARES)
def test_the_whole_library_passes_the_check(tmp_path, firmware):
    script = write(tmp_path, f"#id all\nfrom mclib import *\nprint({', '.join(NAMES)})")
    # As one file, so that nothing is excused for being in the library.
    alone = Source.from_text(built(script))
    found = check_source(alone, firmware=FIRMWARES[firmware], model=DEFAULT_MODEL, ignore=["size"])
    assert found == []


@pytest.mark.parametrize("name", NAMES)
def test_each_helper_is_documented(name):
    pages = [ROOT / "docs" / page for page in ("projects.md", "library.md")]
    assert any(f"`{name}" in page.read_text(encoding="utf-8") for page in pages)


@pytest.mark.parametrize(
    ("name", "needs"),
    [("clamp", []), ("Timer", []), ("Button", ["Timer"]), ("write_object", ["signed"])],
)
def test_one_helper_adds_only_itself(tmp_path, name, needs):
    text = built(write(tmp_path, f"import mclib\nprint(mclib.{name})"))
    assert re.findall(r"^(?:def|class) (\w+)", text, re.MULTILINE) == [*needs, name]


def test_a_copy_beside_the_script_replaces_the_library(tmp_path):
    script = write(tmp_path, "from mclib import clamp\nprint(clamp)", mclib="clamp = 5")
    assert b"clamp = 5" in load_script(script, BASE).data


@pytest.mark.drive(uptime_ms=TICKS_PERIOD - 400)
@pytest.mark.parametrize("duration", [0, 1000, 200 * HOUR])
def test_a_timer_crosses_the_wrap_and_stays_expired(drive, start, duration):
    start(
        f"timer = Timer({duration})\n"
        "while not timer.expired():\n    time.sleep_ms(1)\nprint('over')\n"
        "while timer.expired():\n    time.sleep_ms(1000)\n"
    )
    drive.run_until_printed("over", timeout_ms=duration + 10)
    assert drive.time_ms == pytest.approx(duration, abs=3)
    drive.run_for(160 * HOUR)
    assert drive.running


def test_a_watchdog_waits_for_its_first_feed(outcome):
    steps = "dog = Watchdog(50); time.sleep_ms(99); a = dog.is_silent(); dog.feed(); "
    steps += "time.sleep_ms(40); b = dog.is_silent(); time.sleep_ms(20); c = dog.is_silent(); "
    assert (
        outcome(steps + "dog.feed(); print(a, b, c, dog.is_silent())") == "False False True False"
    )


def test_wait_for(drive, outcome):
    drive.after(150, lambda: drive.set_input(1, True))
    wait = "wait_for(lambda: mc.ChkIn(1), 100)"
    assert outcome(f"print({wait}, {wait})") == "False True"


def test_a_bouncing_button_has_one_edge_each_way(drive, start):
    start(
        "button = Button(1)\nwhile True:\n"
        "    if button.rose(): print('rose')\n    if button.fell(): print('fell')\n"
    )
    for level in (True, False, True, False):
        for bounce in (level, not level) * 3 + (level,):
            drive.run_for(3)
            drive.set_input(1, bounce)
        drive.run_for(50)
    assert drive.stdout.split() == ["rose", "fell"] * 2


def test_asking_for_one_edge_only_misses_none(drive, start):
    start("button = Button(1)\nwhile True:\n    if button.rose(): print('rose')\n")
    for _ in range(3):
        drive.run_for(50)
        drive.pulse_input(1, 50)
    assert drive.stdout.split() == ["rose"] * 3


@pytest.mark.drive(stale_ready_ms=8)
def test_moves_return_at_the_target_and_belong_to_the_callers_line(drive, outcome):
    moves = "enable(); move_to(9000); move_by(-2000); print(mc.GetActualPos()); home(offset=5)"
    assert outcome(moves) == "7000"
    assert drive.position == 5
    assert [move.line for move in drive.moves] == [5, 5]


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        ("move_to(1000)", "the drive is stopped or not enabled"),
        ("enable(); mc.StopMotion(); move_by(1000)", "the drive is stopped or not enabled"),
        ("enable(); move_to(90_000_000, 200)", "not there after 200 ms"),
        ("enable(); move_to(90_000_000, abort=mc.GetActualPos)", "aborted"),
        ("enable(); mc.WriteObject(0x607D, 2, 50); move_to(999)", "999 is beyond the soft limits"),
        ("enable(); home(1)", "homing method 1 failed"),
    ],
)
def test_a_move_that_fails_says_why_and_leaves_the_axis_at_rest(
    drive, outcome, statements, message
):
    assert outcome(statements) == f"error: {message}"
    drive.run_for(1000)
    assert not drive.moving
    assert len(drive.warnings) <= 1


def test_a_fault_is_never_taken_for_arrival(drive, outcome):
    drive.after(100, lambda: drive.inject_fault("over_voltage"))
    assert outcome("enable(); move_to(9_000_000)") == "error: drive fault 3211h"


def test_a_kickdrive_list(drive, outcome):
    listing = (
        "# Exported\r\n050.607dh.02h,integer32,360 # Limit, upper\r\n\r\n"
        " 050.6092h.01h,unsigned32,360\r\n340Fh.01h,unsigned32,4294967295\n"
        "3410.0A,integer32,-5\n340Dh.01h,unsigned16,1Fh\n340Dh.02h,0x20"
    )
    assert outcome(f"apply_parameters({listing!r})") == ""
    addresses = [(0x607D, 2), (0x3410, 10), (0x340D, 1), (0x340D, 2), (0x340F, 1)]
    assert [drive.read(*each) for each in addresses] == [360, -5, 31, 32, 0xFFFFFFFF]


@pytest.mark.parametrize(
    ("line", "message", "first"),
    [
        ("6081h.00h,unsigned32,1.5", "not a parameter: 6081h.00h,unsigned32,1.5", 0),
        ("speed", "not a parameter: speed", 0),
        ("6064h.00h,integer32,1", "6064h.00h does not take 1", 7),
        ("3410h.02h,integer32,-2147483648", "3410h.02h does not take -2147483648", 7),
    ],
)
def test_a_bad_list(drive, outcome, line, message, first):
    assert outcome(f"apply_parameters('3410h.01h,integer32,7\\n{line}')") == f"error: {message}"
    assert drive.read(0x3410, 1) == first
    assert len(drive.warnings) <= 1


DISPATCHER = """
dispatcher = Dispatcher({"x": lambda text: int(text) + 1, "XY": lambda text: None}, %s)
seen = 0
while True:
    if dispatcher.poll():
        seen += 1
"""


@pytest.mark.parametrize("see_all", [False, True])
def test_each_command_gets_one_reply(drive, start, see_all):
    script = start(DISPATCHER % see_all)
    drive.run_for(5)
    answers = [drive.refgo(text) for text in ("X41", "x -1", "XY", "TP", "NOPE", "SP", "TP5")]
    assert answers == ["42", "0", "", "0", "", "", ""]
    assert drive.refgo("Xa").startswith("ERROR")
    assert script.seen == 7 + see_all


def test_the_dispatcher_knows_the_drives_commands():
    text = (LIBRARY / "dispatch.py").read_text(encoding="utf-8")
    listed = " ".join(re.findall(r'_NUMBER = "(.*)"', text)).split()
    assert {*listed, "OR", "OW"} == set(COMMAND_NAMES)


def test_fixed_point_on_the_drive(outcome):
    values = (
        "format_fixed(-5, 3), format_fixed(12, 0), parse_fixed(' -1,2345 ', 3), "
        "parse_fixed('.5', 1), parse_fixed('+010', 1), scale(-5, 1, 2), scale(1 << 40, 3, -3), "
        "clamp(9, 0, 5), signed(0xFFFF, 16), signed(0x7F, 8)"
    )
    assert outcome(f"print({values})") == "-0.005 12 -1235 5 100 -3 -1099511627776 5 -1 127"


@pytest.mark.parametrize(
    "value",
    [
        "scale(250, 2_000_000_000, 1_000_000_000)",
        "signed((1 << 32) + 500, 32)",
        "clamp((500 << 30) >> 30, 0, 1000)",
        "parse_fixed('0.5000000000', 3)",
    ],
)
def test_a_result_that_came_from_big_integers_is_a_good_torque(drive, outcome, value):
    assert outcome(f"mc.SetTorque({value})") == ""
    assert drive.read(0x6073) == 500


@pytest.mark.parametrize("text", ["", ".", "--1", "1.2.3", "1e3", "1.-2", "1_0"])
def test_text_that_is_no_number(outcome, text):
    assert outcome(f"parse_fixed({text!r}, 2)").startswith("error: not a number")


FIXED = {}
exec((LIBRARY / "fixed.py").read_bytes(), FIXED)


@given(st.integers(), st.integers(), st.integers().filter(bool), st.integers(0, 9))
def test_fixed_point_properties(value, numerator, denominator, decimals):
    exact = Fraction(value * numerator, denominator)
    assert abs(FIXED["scale"](value, numerator, denominator) - exact) <= Fraction(1, 2)
    text = FIXED["format_fixed"](value, decimals)
    assert Fraction(text) == Fraction(value, 10**decimals)
    assert FIXED["parse_fixed"](text, decimals) == value


def test_the_documented_examples_run(drive, tmp_path):
    page = (ROOT / "docs" / "projects.md").read_text(encoding="utf-8")
    section = page.partition("## The library")[2]
    button, dispatcher = re.findall(r"```python\n(.*?)```", section, re.DOTALL)
    drive.start(write(tmp_path, button))
    drive.run_for(10)
    drive.pulse_input(1)
    drive.run_for(1000)
    drive.start(write(tmp_path, dispatcher))
    drive.run_for(10)
    assert drive.refgo("MM") == "1.000"
