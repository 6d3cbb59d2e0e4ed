"""Loading a script up to its main loop, and calling its functions."""

import pytest

from movingcap.testing import ScriptError, WaitTimeoutError
from tests.testing.support import TABLE, script

LIBRARY = script("""
    from micropython import const
    LIMIT = const(100)
    _HIDDEN = const(7)
    GREETING = "Grüße"
    log = []

    class Jam(Exception):
        pass

    class Counter:
        def __init__(self, start=0):
            self.value = start
        def wait_and_count(self, ms):
            time.sleep_ms(ms)
            self.value += 1
            return self

    def clamp(value):
        if value < 0:
            raise Jam("negative")
        log.append(value)
        return min(value, LIMIT)

    def measure(text):
        return len(text), [text + "!"]

    def sensor():
        return mc.ChkIn(1)

    def wait_for_sensor():
        while not sensor():
            time.sleep_ms(10)

    def squares(n):
        for i in range(n):
            time.sleep_ms(1)
            yield i * i

    while True:
        wait_for_sensor()
        print("loop")
""")
LOOP = "print('loop'); mc.SetOut(1); time.sleep_ms(1)"
WAIT = "while time.ticks_ms() < 5: mc.ChkIn(1); mc.ChkIn(2); mc.ChkIn(3); mc.ChkIn(4); mc.ChkIn(1)"
SHAPES = {
    "plain": f"print('setup')\nwhile True: {LOOP}",
    "one": f"print('setup')\nwhile(1): {LOOP}",
    "a wait first": f"{WAIT}\nprint('setup')\nwhile True: {LOOP}",
    "main": f"def main():\n print('setup')\n while True: {LOOP}\nmain()",
    "guard": f"def main():\n while True: {LOOP}\nprint('setup')\nif __name__=='__main__': main()",
    "try": f"try:\n print('setup')\n while True: {LOOP}\nfinally:\n print('end')",
    "method": f"class App:\n def run(self):\n  while True: {LOOP}\nprint('setup')\nApp().run()",
    "flag": f"go = True\nprint('setup')\nwhile go: {LOOP}\nwhile mc.ChkMoving(): pass",
    "break": f"print('setup')\nwhile True:\n {LOOP}\n if mc.ChkIn(1): break\nprint('end')",
    "counted": f"print('setup')\nfor i in range(9): {LOOP}",
    "fatal": f"if mc.ChkError():\n while True: pass\nprint('setup')\nwhile not mc.ChkIn(1): {LOOP}",
    "wait that breaks": (
        "def ready():\n while True:\n  if time.ticks_ms() > 3: return\n"
        f"ready()\nprint('setup')\nwhile True: {LOOP}"
    ),
    "table, no loop": "def f(): pass\nt = []\nfor i in range(3): t.append(i)\nprint('setup')",
    "recursion": "def f():\n if 0: f()\nprint('setup')",
}


@pytest.mark.parametrize("text", SHAPES.values(), ids=SHAPES)
def test_the_setup_runs_and_the_main_loop_does_not(drive, text):
    drive.load(source=script(text))
    drive.run_for(100)
    assert drive.stdout == "setup\n"


def test_a_line_can_be_named_instead(drive):
    drive.load(source=TABLE, until_line=12)
    assert (drive.read(0x6081), drive.enabled) == (720, False)
    with pytest.raises(ValueError, match="no statement begins at line 3"):
        drive.load(source=TABLE, until_line=3)


def test_an_empty_script_loads(drive):
    assert dir(drive.load(source="")) == []


def test_a_call_takes_simulated_time(drive):
    drive.load(source=TABLE).turn_to(90)
    assert (drive.position, drive.stdout) == (90, "arrived\n")
    assert drive.time_ms > drive.moves[0].end_ms - 1 > 100


def test_constants_and_globals_can_be_read_and_set(drive, monkeypatch):
    library = drive.load(source=LIBRARY)
    assert (library.LIMIT, library._HIDDEN, library.clamp(250)) == (100, 7, 100)
    library.log.clear()
    library.clamp(value=5)
    assert library.log == [5]
    monkeypatch.setattr(library, "log", [1])
    library.clamp(6)
    assert library.log == [1, 6]
    with pytest.raises(AttributeError, match="Did you mean 'LIMIT'"):
        library.LIMT = 5


def test_text_is_utf8_in_the_script(drive):
    library = drive.load(source=LIBRARY)
    assert library.GREETING == "Grüße"
    assert library.measure("ü") == (2, ["ü!"])
    with pytest.raises(ValueError, match="the drive has no float"):
        library.clamp([0.5])


def test_dicts_are_the_drives_and_changes_show_on_both_sides(drive):
    library = drive.load(
        source="""
        SPEEDS = {"slow": 1}
        def fill(state):
            state["größe"] = SPEEDS["slow"]
            state["seen"].append(isinstance(state, dict))
            return state.copy()
        """
    )
    library.SPEEDS["slow"] = 2
    state = {"seen": []}
    assert library.fill(state) == state == {"seen": [True], "größe": 2}


@pytest.mark.drive(firmware="extended")
def test_special_methods_and_named_tuples(drive):
    library = drive.load(
        source=script("""
            from collections import namedtuple
            HOME = namedtuple("Place", ("name", "angle"))("Tür", 90)
            class Pins:
                def __getattr__(self, name):
                    time.sleep(1)
                    return name
                def __getitem__(self, pin):
                    return mc.ChkIn(pin)
                def __len__(self):
                    return 0
            pins = Pins()
        """)
    )
    assert (library.HOME.name, library.HOME.angle) == ("Tür", 90)
    assert (library.pins.door, library.pins[1], bool(library.pins)) == ("door", 0, False)
    assert drive.time_ms == 1000


def test_classes_and_generators_run_in_simulated_time_too(drive):
    library = drive.load(source=LIBRARY)
    counter = library.Counter(4)
    assert counter.wait_and_count(50) == counter
    assert list(library.squares(3)) == [0, 1, 4]
    assert (counter.value, drive.time_ms) == (5, 53)


def test_an_exception_arrives_as_itself_and_the_script_stays_loaded(drive):
    library = drive.load(source=LIBRARY)
    with pytest.raises(library.Jam, match="negative") as raised:
        library.clamp(-1)
    assert "line 21, in clamp" in raised.value.__notes__[0]
    assert library.clamp(1) == 1


def test_the_world_goes_on_during_a_call(drive):
    library = drive.load(source=LIBRARY)
    drive.after(700, lambda: drive.set_input(1, True))
    library.wait_for_sensor()
    assert drive.time_ms == pytest.approx(705, abs=6)


def test_a_function_can_be_replaced_by_one_of_the_tests(drive):
    library = drive.load(source=LIBRARY)
    answers = iter([0] * 50 + [1])
    library.sensor = lambda: library.clamp(next(answers))
    library.wait_for_sensor()
    assert drive.time_ms == pytest.approx(500, abs=3)


def test_a_call_that_does_not_return(drive):
    library = drive.load(source=LIBRARY, timeout_ms=300)
    with pytest.raises(WaitTimeoutError, match=r"(?s)wait_for_sensor\(\) to return.*for IN1"):
        library.wait_for_sensor()
    with pytest.raises(ValueError, match="an earlier call has not returned"):
        library.clamp(1)


def test_a_setup_that_waits_or_fails(drive):
    with pytest.raises(WaitTimeoutError, match=r"(?s)its main loop.*line 2 for IN2"):
        drive.load(source=script("while not mc.ChkIn(2): pass\nwhile 1: pass"), timeout_ms=50)
    with pytest.raises(ScriptError, match="NameError"):
        drive.load(source="missing\nwhile 1: pass")


def test_calls_need_a_script_that_is_loaded(drive):
    library = drive.load(source=LIBRARY)
    drive.after(10, drive.power_cycle)
    with pytest.raises(ValueError, match="the script was stopped"):
        library.wait_for_sensor()
    with pytest.raises(ValueError, match="Load it again"):
        library.clamp(1)
    started = drive.start(source=LIBRARY)
    drive.run_for(1)
    with pytest.raises(ValueError, match=r"Use `drive.load`"):
        started.clamp(1)


def test_names_of_imported_files_are_written_as_in_the_script(drive, tmp_path):
    files = {
        "main.py": "import left, parts.right\nfrom parts.right import speed, get as ask\n"
        "def both(): return left.get(), ask(), speed\n",
        "left.py": "speed = 1\nUNUSED = 3\ndef get(): return speed\n",
        "parts/right.py": "speed = 2\ndef get(): return speed\n",
    }
    (tmp_path / "parts").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    main = drive.load(tmp_path / "main.py")
    assert (main.left.get(), main.parts.right.get(), main.ask(), main.speed) == (1, 2, 2, 2)
    main.left.speed = 10
    assert main.both() == (10, 2, 2)
    assert dir(main.left) == ["get", "speed"]
    with pytest.raises(AttributeError, match=r"never uses 'left\.UNUSED'"):
        _ = main.left.UNUSED
    with pytest.raises(AttributeError, match="Did you mean 'speed'"):
        main.left.sped = 1
