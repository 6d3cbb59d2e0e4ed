import threading

import pytest

from movingcap_shim.device.firmware import BASE
from movingcap_shim.device.models import DEFAULT_MODEL
from movingcap_shim.runtime.scheduler import Scheduler
from movingcap_shim.runtime.virtual_drive import VirtualDrive
from movingcap_shim.sim.events import PinsChanged, Printed
from tests.support_drive import run_text, source_of


@pytest.mark.parametrize(
    "text",
    [
        "while True: pass",
        "n = 0\nwhile True: n += 1",
        "while not mc.ChkIn(1): pass",
        "for i in range(10**8): pass",
        "x = sum(0 for i in range(10**8))",
        "def f(n): return n and f(n - 1) + f(n - 1)\nf(40)",
        "while True:\n  try:\n    while True: sys.wait(1)\n  except: pass",
        "while True:\n  try:\n    mc.ChkIn(1)\n  except BaseException: continue",
        "while True:\n  try:\n    sys.wait(5000)\n  finally:\n    mc.SetOut(1)",
        "class C:\n  def __iter__(s): return s\n  def __next__(s): return 0\nsum(C())",
        "exec('while True: pass')",
    ],
)
def test_endless_scripts_end_at_the_limit_and_leave_no_thread(text):
    before = threading.active_count()
    result = run_text(text, 2)
    assert (result["outcome"], result["time_ms"], result["outputs"]) == ("time_limit", 2000, [])
    assert threading.active_count() == before


def test_runaway_recursion_is_the_scripts_error():
    result = run_text(
        "def f():\n    mc.GoPosRel(1)\n    sys.wait(1)\n    f()\nmc.EnableDrive()\nf()"
    )
    assert result["error"]["type"] == "RuntimeError"
    assert result["position"] == result["move_count"]


PING_PONG = """
    for turn in range(5):
        if {leads}:
            sys.wait(700)
            mc.SetOut(1)
        while not mc.ChkIn(3):
            sys.wait({period})
        print(time.ticks_us())
        mc.ClearOut(1) if {leads} else mc.SetOut(1)
        while mc.ChkIn(3):
            pass
        mc.ClearOut(1)
"""


def ping_pong(jump):
    scheduler, printed = Scheduler(), []
    drives = [VirtualDrive(scheduler, DEFAULT_MODEL, BASE, jump=jump) for _ in range(2)]
    for number, (drive, other) in enumerate(zip(drives, drives[::-1], strict=True)):

        def wire(event, other=other):
            if type(event) is PinsChanged and bool(event.outputs) != bool(other.sim.inputs):
                other.sim.set_input(3, bool(event.outputs))
            elif type(event) is Printed:
                printed.append(event.text)

        drive.sim.journal.subscribe(wire)
        drive.upload(source_of(PING_PONG.format(leads=number, period=1 + 2 * number)))
        drive.start()
    scheduler.run(5_000_000)
    scheduler.close()
    return printed


def test_wired_scripts_see_each_other_at_the_same_instants_with_jumps():
    assert len(ping_pong(True)) == 10
    assert ping_pong(True) == ping_pong(False)


@pytest.fixture
def moving():
    scheduler = Scheduler()
    drive = VirtualDrive(scheduler, DEFAULT_MODEL, BASE)
    drive.upload(source_of("mc.EnableDrive()\nmc.GoVel(60)\nwhile True: sys.wait(1)"))
    drive.start()
    yield scheduler, drive.sim
    scheduler.close()


def test_a_watcher_sees_each_millisecond_of_a_motion_while_the_script_dozes(moving):
    scheduler, sim = moving
    scheduler.watch(lambda: sim.position >= 65536 and scheduler.interrupt())
    scheduler.run(10_000_000)
    assert scheduler.clock.now == 1_019_000


def test_what_a_callback_raises_reaches_the_caller(moving):
    scheduler, _ = moving
    scheduler.clock.at(1234, lambda: 1 // 0)
    with pytest.raises(ZeroDivisionError):
        scheduler.run(10_000)
    assert scheduler.clock.now == 1234


def test_a_script_cannot_catch_what_a_listener_raises():
    scheduler = Scheduler()
    drive = VirtualDrive(scheduler, DEFAULT_MODEL, BASE)
    drive.upload(source_of("while True:\n  try: print(1)\n  except: pass"))
    drive.sim.journal.subscribe(lambda event: type(event) is Printed and 1 // 0)
    drive.start()
    with pytest.raises(ZeroDivisionError):
        scheduler.run(10_000_000)
    scheduler.close()
    assert scheduler.clock.now < 1000


def test_a_script_can_stop_itself():
    result = run_text("print(mc.ReadObject(0x3500, 2))\nmc.WriteObject(0x3500, 2, 0)\nprint('on')")
    assert (result["outcome"], result["stdout"]) == ("finished", "1\n")
