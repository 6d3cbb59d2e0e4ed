"""Jumping over the passes of a waiting loop must change nothing but the time that a run takes."""

from textwrap import dedent, indent

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from movingcap.running.scenario import RaiseFault, SendRefGo, SetInput
from movingcap.running.simulation import Simulation, simulate
from movingcap_shim.device.faults import FAULTS
from movingcap_shim.device.firmware import TICKS_PERIOD
from movingcap_shim.runtime.scheduler import Task
from movingcap_shim.sim.events import CourseChanged, PinsChanged, Printed
from tests.support_drive import scenario_of, source_of

HELPERS = """
from time import ticks_diff, ticks_ms
last = 0
log = []
def ready():
    return mc.ChkReady() == 1
def elapsed(since):
    return ticks_diff(ticks_ms(), since)
def rose(pin):
    global last
    level = mc.ChkIn(pin)
    edge = level and not last
    last = level
    return edge
def count():
    log.append(1)
    return len(log)
class Timer:
    def __init__(self, ms):
        self.deadline = time.ticks_add(time.ticks_ms(), ms)
    def expired(self):
        return time.ticks_diff(time.ticks_ms(), self.deadline) >= 0
class Button:
    level = 0
    def update(self):
        self.level = mc.ChkIn(1)
def age(since):
    now = millis()
    return diff(now, since)
def millis():
    return ticks_ms()
def count_up(limit):
    n = 0
    while not mc.ChkIn(2) and n < limit:
        sys.wait(1)
        n += 1
    print(n)
def count_down(left, step):
    while not mc.ChkIn(1):
        sys.wait(step)
        left = left - step
        if left <= 0:
            break
    print(left)
def every_tenth(limit):
    n = 0
    while n < limit:
        n += 1
        if n % 10 == 0:
            print(n)
        sys.wait(1)
diff = time.ticks_diff
seen = {}
refgo.open(2)
mc.EnableDrive()
"""

JUMPED = {
    "comparison": "while mc.ChkReady() == 0:\n    sys.wait(1)",
    "not": "while not mc.ChkReady():\n    time.sleep_ms(2)",
    "no sleep": "while not mc.ChkReady():\n    pass",
    "helper": "while not ready():\n    sys.wait(1)",
    "input": "while not mc.ChkIn(1):\n    sys.wait(1)",
    "any input": "while not any(mc.ChkIn(pin) for pin in (1, 2)):\n    sys.wait(1)",
    "edge": "while not rose(1):\n    sys.wait(1)",
    "statusword": "while not mc.ReadObject(0x6041, 0) & 0x408:\n    sys.wait(1)",
    "fault check": """
        while True:
            status = mc.ReadStatusword()
            if mc.ChkError():
                print("fault")
                break
            if status & 0x400:
                break
            sys.wait(1)""",
    "timeout": """
        t0 = time.ticks_ms()
        while not mc.ChkIn(2):
            if time.ticks_diff(time.ticks_ms(), t0) > 700:
                break
            time.sleep_ms(1)""",
    "timeout in a variable": """
        t0 = ticks_ms()
        while True:
            if mc.ChkIn(2):
                break
            now = ticks_ms()
            waited = ticks_diff(now, t0)
            if waited >= 650:
                print(waited)
                break
            sys.wait(1)
        print(now if t0 < 0 else 0)""",
    "timeout in a helper": "t0 = ticks_ms()\nwhile elapsed(t0) < 600:\n    sys.wait(1)",
    "timer object": "timer = Timer(600)\nwhile not timer.expired():\n    sys.wait(1)",
    "raw timeout": "t0 = sys.time()\nwhile sys.time() - t0 < 600:\n    sys.wait(1)",
    "microseconds": "u = time.ticks_us()\nwhile ticks_diff(time.ticks_us(), u) < 600000:\n    pass",
    "cycle": "while not ready():\n    sys.cycle_time_ms(3)",
    "RefGo status": "while refgo.cmd('TS') == 2:\n    sys.wait(1)",
    "RefGo tap": "while refgo.read() is None:\n    sys.wait(1)",
    "lamp": "while not ready():\n    mc.SetOut(1)\n    sys.wait(1)\nmc.ClearOut(1)",
    "counter in a function": "count_up(700)",
    "countdown": "count_down(800, 2)",
    "countdown from a big integer": """
        def count_big(left):
            while left > 100:
                sys.wait(1)
                left -= 1
            return left
        print(count_big(800 << 30 >> 30) / 7)""",
    "big integer in a variable": """
        while not mc.ChkIn(1):
            pause = (mc.ReadStatusword() | 1 << 30) >> 30
            pair = pause / 1
            time.sleep_ms(pause)""",
    "countdown that is cut short": "count_down(5000, 3)",
    "reading kept in a helper": "t0 = millis()\nwhile age(t0) < 600:\n    sys.wait(1)",
    "reading in a branch": """
        t0 = ticks_ms()
        while True:
            if not mc.ChkIn(2):
                spent = ticks_diff(ticks_ms(), t0)
                if spent > 600:
                    break
            else:
                break
            sys.wait(1)""",
    "attribute": "b = Button()\nwhile not b.level:\n    b.update()\n    sys.wait(1)",
    "dict item": "while not ready():\n    seen['in'] = mc.ChkIn(1)\n    sys.wait(1)",
    "beside a map": "x, y = map(int, ('1', '2'))\nwhile not ready():\n    sys.wait(1)",
    "beside a dispatch": "getattr(mc, 'Chk' + 'Error')\nwhile not ready():\n    sys.wait(1)",
    "beside reflection": "globals()\nwhile not mc.ChkReady():\n    sys.wait(1)",
    "blinking": """
        t0 = ticks_ms()
        while not ready():
            if ticks_diff(ticks_ms(), t0) > 300:
                t0 = ticks_ms()
                print("blink")
            sys.wait(1)""",
    "counter": "n = 0\nwhile not ready() and n < 500:\n    n = n + 1\n    sys.wait(1)\nprint(n)",
    "item": "d = [0]\nwhile d[0] < 300:\n    d[0] = d[0] + 1\n    sys.wait(1)",
    "counting attribute": """
        b = Button()
        b.level = 0
        while b.level < 300:
            b.level = b.level + 1
            sys.wait(1)""",
    "nonlocal": """
        def make():
            n = 0
            def step():
                nonlocal n
                n = n + 1
                return n < 300
            return step
        step = make()
        while step():
            sys.wait(1)""",
    "for": """
        for i in range(5000):
            if mc.ChkIn(1):
                break
            sys.wait(1)
        print(i)""",
    "for with else": "for i in range(900, 0, -2):\n    sys.wait(1)\nelse:\n    print(i)",
    "for in a wait": "while not mc.ChkIn(1):\n    for i in range(100):\n        sys.wait(1)",
    "cam": """
        start = mc.GetActualPos()
        while abs(mc.GetActualPos() - start) < 20000 and not ready():
            sys.wait(1)""",
    "mirror": """
        while not mc.ChkIn(1):
            mc.WriteObject(0x3410, 1, mc.ReadStatusword())
            mc.SetAcc(500)
            sys.wait(1)""",
    "blinking by passes": """
        passes = 0
        while passes < 2000:
            passes += 1
            mc.SetOut(1) if passes // 250 % 2 else mc.ClearOut(1)
            sys.wait(1)""",
    "time summed from scan to scan": """
        before, total = ticks_ms(), 0
        while total < 800:
            now = ticks_ms()
            total += ticks_diff(now, before)
            before = now
            time.sleep_us(700)""",
    "blocks within blocks": """
        class Panel:
            def __init__(self):
                self.buttons, self.timer = {"start": Button()}, Timer(700)
            def update(self):
                for name, button in self.buttons.items():
                    button.update()
                return self.timer.expired()
        panel = Panel()
        while not panel.update():
            sys.cycle_time_ms(2)""",
    "timeout on a socket": """
        net, t0 = mcnet.McNet("SERVER:%d" % (2000 + ticks_ms())), ticks_ms()
        while not (net.read() or "").strip() and elapsed(t0) < 600:
            sys.wait(1)
        net.close()""",
    "timeout on RefGo": """
        t0 = ticks_ms()
        while refgo.cmd("OR3410,1") and elapsed(t0) < 600:
            sys.wait(1)""",
    "condition in a lambda": """
        def wait_for(condition, ms=800):
            t0 = ticks_ms()
            while not condition() and elapsed(t0) < ms:
                sys.wait(1)
        wait_for(lambda: mc.ChkIn(2))""",
}
AWKWARD = {
    "sum": "s = 0\nwhile not ready():\n    s += mc.GetActualPos()\n    sys.wait(1)\nprint(s)",
    "list": "while count() % 300:\n    sys.wait(1)",
    "remainder of the time": "while ticks_ms() % 500:\n    time.sleep_us(100)",
    "remainder of a counter": "every_tenth(300)",
    "reading that is overwritten": """
        k = e = 0
        while e < 3:
            if k > 9:
                e = ticks_ms()
            e = e + 1
            sys.wait(1)""",
    "searched iterator": "it = iter([1] * 300)\nwhile 1 in it:\n    sys.wait(1)",
    "toggle": "t = 0\nwhile not ready():\n    t = 1 - t\n    sys.wait(1)\nprint(t)",
    "computing": "while not ready():\n    for i in range(7):\n        pass\n    sys.wait(1)",
    "lambda": "f = lambda: log.append(2) or len(log)\nwhile f() % 300:\n    sys.wait(1)",
    "alias": "add = log.append\nwhile len(log) % 300 != 299:\n    add(0)\n    sys.wait(1)",
    "iterator": "it = iter([1] * 300)\nwhile any(it):\n    sys.wait(1)",
    "clock in a list": "c = [ticks_ms]\ne = c[0]()\nwhile e <= c[0]() < e + 400:\n    pass",
    "generator that returns": """
        def nothing():
            return
            yield
        n = 0
        while n < 300:
            n += 2 if nothing() else 1
            sys.wait(1)""",
    "counter that a closure reads": """
        def watched():
            n = 0
            def done():
                return n >= 300
            while not done():
                n += 1
                sys.wait(1)
        watched()""",
    "own comparison": """
        class Limit:
            asked = 0
            def __gt__(self, other):
                Limit.asked += 1
                return other < 300
        limit, n = Limit(), 0
        while limit > n:
            n += 1
            sys.wait(1)
        print(Limit.asked)""",
    "one range in two calls": """
        def nested(depth):
            for i in range(100):
                if depth and i == 20:
                    nested(0)
                sys.wait(1)
            print(i)
        nested(1)""",
    "late warning": """
        for i in range(300):
            sys.wait(-1 if i == 2 else 1)
            mc.ChkIn(11 if i == 5 else 1)""",
    "heartbeat": """
        for i in range(300):
            mc.WriteObject(0x3410, 1, i)
            sys.wait(1)
        print(mc.ReadObject(0x3410, 1))""",
}
LOOPS = JUMPED | AWKWARD


def script(names, in_function=False):
    steps = [
        f"mc.GoPosRel(900000)\n{dedent(LOOPS[name]).strip()}\nprint(time.ticks_us())"
        for name in names
    ]
    body = "\n".join(steps)
    return HELPERS + (f"def main():\n{indent(body, '    ')}\nmain()" if in_function else body)


def trace(text, seconds, **settings):
    events = []
    with Simulation(source_of(text), scenario_of(seconds, **settings)) as simulation:
        simulation.drive.sim.journal.subscribe(events.append)
        result = simulation.run().to_json()
    assert result["error"] is None, result["error"]
    del result["waiting"], result["warnings"]
    return result, [event for event in events if type(event) is not CourseChanged]


times = st.integers(1, 3_000_000)
stimuli = st.one_of(
    st.builds(SetInput, times, st.integers(1, 2), st.booleans()),
    st.builds(SetInput, times.map(lambda t: t // 25 * 25), st.just(1), st.booleans()),
    st.builds(RaiseFault, times, st.just(FAULTS["derating"])),
    st.builds(SendRefGo, times, st.sampled_from(["PING", "SM", "TP"])),
)
uptimes = st.one_of(
    st.just(0), times.map(lambda t: TICKS_PERIOD * 1000 - t), times.map(lambda t: TICKS_PERIOD - t)
)


@settings(max_examples=120)
@given(
    st.lists(st.sampled_from(list(LOOPS)), min_size=1, max_size=3),
    st.booleans(),
    st.lists(stimuli, max_size=6).map(tuple),
    uptimes,
)
def test_traces_are_the_same_with_and_without_jumps(names, in_function, stimuli, uptime):
    text = script(names, in_function)
    jumped, plain = (
        trace(text, 3, stimuli=stimuli, uptime=uptime, jump=jump) for jump in (True, False)
    )
    assert jumped == plain


@pytest.fixture
def skipped(monkeypatch):
    """The simulated time that each jump covered."""
    spans, doze = [], Task.doze

    def measure(task, *arguments, **keywords):
        before = task.clock.now
        doze(task, *arguments, **keywords)
        spans.append(task.clock.now - before)

    monkeypatch.setattr(Task, "doze", measure)
    return spans


STIMULI = (SetInput(900_000, 1, True), SendRefGo(900_000, "PING"))


@pytest.mark.parametrize("in_function", [False, True])
@pytest.mark.parametrize("name", JUMPED)
def test_common_spellings_are_jumped(name, in_function, skipped):
    text = script([name], in_function)
    result, events = trace(text, 3, stimuli=STIMULI)
    assert sum(skipped) > 0.85 * result["script_end_ms"] * 1000
    assert (result, events) == trace(text, 3, stimuli=STIMULI, jump=False)


@pytest.mark.parametrize("in_function", [False, True])
@pytest.mark.parametrize("name", AWKWARD)
def test_loops_that_are_hard_to_foresee_give_the_same_trace(name, in_function):
    text = script([name], in_function)
    assert trace(text, 3) == trace(text, 3, jump=False)


def test_two_runs_give_the_same_trace():
    text = script(["timeout", "sum", "edge", "cycle"])
    assert trace(text, 5, stimuli=STIMULI) == trace(text, 5, stimuli=STIMULI)


def test_a_year_of_waiting_is_one_jump(skipped):
    result, _ = trace("while not mc.ChkIn(1):\n    sys.wait(1)", 365 * 86400)
    assert (result["outcome"], len(skipped)) == ("time_limit", 1)


def test_a_timeout_that_starts_just_before_the_wrap_takes_few_jumps(skipped):
    text = HELPERS + "t0 = ticks_ms()\nwhile elapsed(t0) < 3600000:\n    sys.wait(1)"
    result, _ = trace(text, 4000, uptime=(TICKS_PERIOD - 400) * 1000)
    assert (result["script_end_ms"] // 1000, len(skipped) < 50) == (3600, True)


def test_a_week_of_counting_passes_outgrows_small_integers(skipped):
    text = "n = 0\nwhile n < 600000000:\n    n += 1\n    time.sleep_us(975)\nprint(n / 7)"
    result, events = trace(text, 7 * 86400)
    assert [event.text for event in events if type(event) is Printed] == ["(85714285, 5)\n"]
    assert (result["script_end_ms"] // 1000, len(skipped) < 10) == (600_000, True)


def test_a_wait_around_a_for_loop_is_jumped_as_a_whole(skipped):
    trace(script(["for in a wait"]), 86400)
    assert len(skipped) < 30


def test_a_run_that_ends_at_the_head_of_a_pass_knows_all_that_the_loop_waits_for():
    text = "while True:\n    mc.ChkIn(1)\n    mc.ChkIn(2)\n    time.sleep_us(9875)"
    stimuli = (SetInput(100_100, 3, True),)  # Between the two looks.
    jumped, plain = (
        simulate(source_of(text), scenario_of(1.00001, stimuli=stimuli, jump=jump)).waiting
        for jump in (True, False)
    )
    assert jumped == plain
    assert "IN1 or IN2" in jumped.reason


def test_a_cam_that_the_axis_enters_and_leaves_while_it_turns_round_is_seen(skipped):
    text = dedent("""
        mc.WriteObject(0x6092, 1, 360)
        mc.SetPosVel(360), mc.SetAcc(180), mc.SetDec(180), mc.EnableDrive()
        mc.GoPosAbs(100000)
        sys.wait(2000)
        turn_from = mc.GetActualPos()
        mc.GoPosAbs(0)
        while not mc.ChkReady():
            mc.SetOut(1) if mc.GetActualPos() > turn_from + 20 else mc.ClearOut(1)
            sys.wait(1)""")
    result, events = trace(text, 10)
    assert sum(type(event) is PinsChanged for event in events) == 2
    assert sum(skipped) > 0.9 * (result["script_end_ms"] - 2000) * 1000
    assert (result, events) == trace(text, 10, jump=False)
