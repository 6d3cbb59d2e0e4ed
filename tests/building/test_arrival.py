"""`mclib` never confirms an arrival that did not happen, and never denies one that did."""

import random
from collections import Counter
from typing import NamedTuple

import pytest

from tests.building.support import write
from tests.project.support import SCRIPT_QUIRKS

pytestmark = pytest.mark.filterwarnings("ignore::movingcap.testing.DriveWarning")

SCRIPT = """
import mcdrive as mc
from mclib import *

def raw_to(position):
    mc.GoPosAbs(position)
    wait_until_ready()

def raw_by(distance):
    mc.GoPosRel(distance)
    wait_until_ready()

used = (MotionError, enable, has_arrived, home, is_moving, move_by, move_to, set_position)
while True:
    pass
"""
FEED, WINDOW, OPTIONS, LOW, HIGH = (0x6092, 1), 0x6067, 0x60F2, (0x607D, 1), (0x607D, 2)
DEGREES = {FEED: 360, 0x6081: 2000, WINDOW: 1}


class Axis(NamedTuple):
    model: str
    parameters: dict
    reach: int
    """Targets are up to this far from 0."""
    span: int = 1 << 32


AXES = {
    "increments": Axis("mc349", {}, 100_000),
    "degrees": Axis("mc349", DEGREES, 400),
    "huge window": Axis("mc349", {**DEGREES, WINDOW: 0xFFFFFFFF}, 400),
    "from the actual position": Axis("mc349", {**DEGREES, OPTIONS: 2}, 400),
    "forwards only": Axis("mc349", {**DEGREES, HIGH: 360, OPTIONS: 0x80}, 400, 360),
    "shortest way": Axis("mc349", {**DEGREES, LOW: -180, HIGH: 180, OPTIONS: 0xC1}, 400, 360),
    "soft limits": Axis("flattrack", {LOW: -15_000, HIGH: 15_000, WINDOW: 4000}, 20_000),
}
# What another client sends. `{}` is a random position or distance.
DISTURBANCES = {
    "halt": "OW6040,0,271",
    "halt and release": "OW6040,0,271 OW6040,0,15",
    "SM": "SM",
    "SM and PWC": "SM PWC",
    "quick stop that switches off": "OW605A,0,0 OW6040,0,2",
    "quick stop on the slow ramp": "OW605A,0,1 OW6040,0,2",
    "quick stop that holds": "OW605A,0,5 OW6040,0,2",
    "limit switch": "OW3510,2,261",
    "PQ": "PQ",
    "PQ and PWC": "PQ PWC",
    "disable and enable": "OW6040,0,7 OW6040,0,15",
    "fault": "fault",
    "fault and reset": "fault PWC",
    "absolute move": "G{}",
    "relative move": "GW{}",
    "jog": "JP",
    "short jog": "JN5",
    "homing": "REF35",
    "homing and PWC": "REF35 PWC",
    "mode 0": "OW6060,0,0",
}
HARMLESS = {"nothing": "", "new 607Ah": "PO{}", "handshake": "OW6040,0,15", "enabling": "PWC"}
READINGS = {
    "as assumed": {},
    "stale ready": {"stale_ready_ms": 8},
    "quirks": {"stale_ready_ms": 8, "quirks": SCRIPT_QUIRKS},
}
both_readings = pytest.mark.parametrize(
    "reading", ["as assumed", pytest.param("quirks", marks=pytest.mark.drive(quirks=SCRIPT_QUIRKS))]
)


@pytest.fixture
def script(drive, tmp_path):
    script = drive.load(write(tmp_path, SCRIPT))
    script.enable()
    return script


def settle(drive, script):
    """Brings the axis to rest, and leaves in the drive whatever else the last round has left."""
    if drive.velocity:
        drive.refgo("SM")
    drive.write(0x60FF, 0, 0)
    drive.run_for(3000)
    script.enable()


def disturb(drive, noise, commands, target):
    """At a random instant of the move, or just at its end. Returns the handles and the instants."""
    instants = []

    def act():
        instants.append(drive.time_ms)
        for command in commands.split():
            if command == "fault":
                drive.inject_fault("over_voltage")
            else:
                drive.refgo(command)

    def at_the_end():
        if len(handles) == 1:
            handles.append(drive.after(noise.randrange(1, 40), act))

    if noise.random() < 0.3:
        handles = [drive.when(lambda: drive.position == target, at_the_end)]
    else:
        handles = [
            drive.after(noise.choice((noise.randrange(1, 15), noise.randrange(1, 300))), act)
        ]
    return handles, instants


def cases():
    for name, axis in AXES.items():
        for reading, settings in READINGS.items():
            mark = pytest.mark.drive(model=axis.model, parameters=axis.parameters, **settings)
            yield pytest.param(axis, f"{name}, {reading}", marks=mark, id=f"{name}, {reading}")


@pytest.mark.parametrize(("axis", "seed"), list(cases()))
def test_a_move_that_returns_stands_at_its_target(drive, script, axis, seed):
    noise, outcomes = random.Random(seed), Counter()
    low, high = axis.parameters.get(LOW), axis.parameters.get(HIGH)
    for turn in range(60):
        settle(drive, script)
        wanted = noise.choice((drive.position, *[noise.randint(-axis.reach, axis.reach)] * 5))
        name = noise.choice(("move_to", "raw_to", "move_by", "move_by"))
        number = wanted - drive.position if name == "move_by" else wanted
        kind, commands = noise.choice([*DISTURBANCES.items(), *[*HARMLESS.items()] * 2])
        commands = commands.format(noise.randint(-axis.reach, axis.reach))
        handles, instants = disturb(drive, noise, commands, wanted)
        story = f"turn {turn}: {name}({number}) from {drive.position}, {kind} ({commands})"
        try:
            getattr(script, name)(number)
        except script.MotionError as error:
            is_beyond = axis.model == "flattrack" and not low <= wanted <= high
            assert is_beyond or (instants and kind not in HARMLESS), f"{story}: {error}"
            outcomes["raised"] += 1
        else:
            # No script can know of a command that comes between its last look and its return,
            # and a look takes some 0.6 ms.
            if not (instants and drive.time_ms - instants[0] < 1):
                assert (drive.position - wanted) % axis.span == 0, story
                assert drive.enabled and not drive.velocity, story
            outcomes["returned"] += 1
        for handle in handles:
            handle.cancel()
    assert min(outcomes["raised"], outcomes["returned"]) >= 10


@pytest.mark.drive(model="pushtrack", mechanics={"end_stops": (-3000, 40_000)})
@pytest.mark.parametrize(
    ("kind", "waits_itself"),
    [(kind, False) for kind in (*DISTURBANCES, "nothing", "new 607Ah")]
    + [(kind, True) for kind in ("halt and release", "homing", "nothing")],
)
def test_homing_returns_only_if_home_was_found(drive, script, kind, waits_itself):
    def find_home():
        if waits_itself:
            script.mc.GoHome(-19, 10_000, 500, -1000)
            script.wait_until_ready()
        else:
            script.home(-19, 10_000, 500, -1000)

    for command in {**DISTURBANCES, **HARMLESS}[kind].format(500).split():
        if command == "fault":
            drive.after(100, lambda: drive.inject_fault("over_voltage"))
        else:
            drive.after(100, lambda command=command: drive.refgo(command))
    if kind in HARMLESS:
        find_home()
        assert drive.position == -1000
    else:
        with pytest.raises(script.MotionError):
            find_home()
        assert drive.time_ms < 300


@pytest.mark.parametrize("kind", ["halt", "SM and PWC", "absolute move", "relative move", "jog"])
def test_waiting_for_a_relative_move_of_the_scripts_own(drive, script, kind):
    script.raw_by(20_000)
    assert drive.position == 20_000
    for command in DISTURBANCES[kind].format(500).split():
        drive.after(100, lambda command=command: drive.refgo(command))
    with pytest.raises(script.MotionError):
        script.raw_by(500_000)


@pytest.mark.parametrize("command", ["OW6040,0,271", "SP10", "G0", "SM"])
def test_waiting_for_a_velocity(drive, script, command):
    script.mc.GoVel(500)
    script.wait_until_ready()
    assert drive.velocity == 500
    drive.after(20, lambda: drive.refgo(command))
    script.mc.GoVel(2000)
    with pytest.raises(script.MotionError):
        script.wait_until_ready()


@pytest.mark.drive(model="pushtrack")
@pytest.mark.parametrize("name", ["move_to", "move_by", "raw_to", "raw_by"])
@pytest.mark.parametrize("target", [46_001, 60_000])
def test_a_soft_limit_is_no_arrival_even_inside_the_window(drive, script, name, target):
    with pytest.raises(script.MotionError, match=f"{target} is beyond the soft limits"):
        getattr(script, name)(target)
    assert drive.position == 46_000


@pytest.mark.parametrize("name", ["move_to", "move_by", "home"])
def test_a_halt_between_two_moves_refuses_the_next_one_only(drive, script, name):
    script.move_to(1000)
    drive.write(0x6040, 0, 271)
    with pytest.raises(script.MotionError, match="halted"):
        getattr(script, name)(35)
    assert (drive.position, drive.read(OPTIONS)) == (1000, 0)
    script.move_to(2000)
    drive.write(0x6040, 0, 271)
    script.enable()
    script.move_to(3000)


@both_readings
def test_a_relative_move_after_a_stop_counts_from_the_axis(drive, script, reading):
    drive.after(100, lambda: drive.refgo("SM"))
    with pytest.raises(script.MotionError):
        script.move_to(5_000_000)
    settle(drive, script)
    start = drive.position
    with drive.always(lambda: start <= drive.position <= start + 1000):
        script.move_by(1000)
    assert (drive.position, drive.read(OPTIONS)) == (start + 1000, 0)


def test_relative_moves_do_not_add_up_their_errors(drive, script):
    drive.write(0x3401, 0x1A, 0xF)  # No block detection.
    script.move_by(1000)
    drive.set_mechanics(obstacle=1900)
    script.move_by(1000)
    assert drive.position == 1900
    drive.set_mechanics(obstacle=None)
    script.move_by(1000)
    assert drive.position == 3000


@pytest.mark.parametrize("command", ["GoPosAbs", "GoPosRel"])
def test_a_relative_move_extends_one_that_is_under_way(drive, script, command):
    getattr(script.mc, command)(100_000)
    drive.run_for(50)
    script.move_by(500)
    assert drive.position == 100_500


def test_a_relative_move_out_of_a_jog(drive, script):
    script.mc.GoVel(1000)
    drive.run_for(500)
    start = drive.position
    script.move_by(400_000)
    assert drive.position == pytest.approx(start + 400_000, abs=1000)


def test_a_relative_move_crosses_the_wrap_at_32_bits(drive, script):
    script.home(35, 0, 0, 0x7FFFFF00)
    script.move_by(0x200)
    script.move_by(0x200)
    assert drive.position == -0x7FFFFD00


def test_another_clients_move_by_the_same_distance(drive, script):
    """It leaves the controlword and 607Ah as they were, so only the position shows it."""
    drive.after(30, lambda: drive.refgo("GW20000"))
    with pytest.raises(script.MotionError):
        script.move_by(20_000)


@pytest.mark.drive(stale_ready_ms=200)
@both_readings
def test_a_ready_bit_that_is_stale_for_longer_than_assumed(drive, script, reading):
    script.move_to(50_000)
    script.move_by(50_000)
    assert drive.position == 100_000


def test_a_long_move_is_jumped(drive, script, tmp_path):
    """Pass by pass, these ten hours would take minutes."""
    drive.start(write(tmp_path, "from mclib import *\nmove_to(2_000_000_000, 50_000_000)"))
    drive.write(0x6081, 0, 50)
    drive.run_until_finished(timeout_ms=50_000_000)
    assert drive.position == 2_000_000_000


@pytest.mark.drive(quirks=["commands_enable"])
@pytest.mark.parametrize("name", ["move_to", "move_by", "home", "set_position"])
def test_no_helper_switches_the_drive_on(drive, script, name):
    drive.refgo("PQ")
    with pytest.raises(script.MotionError, match="not enabled"):
        getattr(script, name)(35)
    assert not drive.enabled


def test_set_position(drive, script):
    script.set_position(700)
    assert (drive.position, drive.read(0x6060), drive.read(0x6099, 1)) == (700, 1, 100)
    drive.after(5, lambda: drive.refgo("G900000"))
    with pytest.raises(script.MotionError, match="failed"):
        script.set_position(0)
    with pytest.raises(script.MotionError, match="moving"):
        script.set_position(0)


@both_readings
def test_has_arrived_and_is_moving(drive, script, reading):
    def answers():
        drive.run_for(20)
        return script.has_arrived(90_000), script.is_moving()

    script.mc.GoPosAbs(90_000)
    assert answers() == (False, True)
    script.wait_until_ready()
    assert answers() == (True, False)
    drive.refgo("G90100")
    drive.run_for(200)
    assert answers() == (False, False)
    assert script.has_arrived(90_000, 100)
    drive.refgo("JP")
    drive.run_for(1000)
    assert answers() == (False, True)
    drive.refgo("SM")
    assert answers() == (False, True)
    drive.run_for(1000)
    assert answers() == (False, False)
