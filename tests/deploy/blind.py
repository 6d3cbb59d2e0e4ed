"""Probes a virtual drive of which the command is told nothing, and compares with the truth."""

import subprocess
import sys
from random import Random

from movingcap.project.profile import read_profile
from movingcap.running.scenario import Scenario
from movingcap_shim.device import addresses as at
from movingcap_shim.device.figures import Figures
from movingcap_shim.device.firmware import FIRMWARES
from movingcap_shim.device.models import MODELS
from movingcap_shim.device.quirks import QUIRKS, ROUNDED_SPEEDS
from movingcap_shim.sim.events import MoveStarted
from tests.deploy.support import HOST, Served
from tests.support_sim import serving


def random_drive(seed):
    """Commissioned at random too: feed, direction, soft limits, an input that starts a move."""
    random = Random(seed)
    model = random.choice(list(MODELS.values()))
    parameters = {at.POLARITY: random.choice((0, 0x80)), (0x3511, 1): random.choice((0, 0x600))}
    position = random.randrange(5000, 9000)
    if not model.linear and (feed := random.choice((None, 360, 3600, 100_000))):
        parameters |= {at.FEED: feed, at.POSITION_WINDOW: feed // 360 + 1}
    if random.random() < 0.5:
        parameters |= {at.MIN_POSITION: -10_000, at.MAX_POSITION: position + 3}
    return Scenario(
        model,
        random.choice(list(FIRMWARES.values())),
        quirks=frozenset(quirk for quirk in QUIRKS.values() if random.random() < 0.5),
        parameters=tuple(parameters.items()),
        position=position,
        stale_ready=random.choice((0, 2000, 7000)),
        figures=Figures(
            call_time=random.randrange(10, 200),
            pass_time=random.randrange(5, 100),
            heap=random.randrange(30_000, 200_000),
        ),
    )


def all_that_it_has(drive):
    sim = drive.sim
    # The statusword and the rest of what is computed are not among the values.
    values = {key: value for key, value in sim.parameters.values.items() if key != at.CONTROLWORD}
    return {
        **{at.label(address): value for address, value in values.items()},
        "script": sim.script,
        "stored": (dict(sim.memory.parameters), sim.memory.script),
        "zero point": sim.axis.coordinates[0],
        "position": drive.status()["position"],
        "powered": sim.controller.state.powered,
    }


def changes(before, drive):
    now = all_that_it_has(drive)
    return {key: (value, now[key]) for key, value in before.items() if now[key] != value}


def start_probe(flags, path, *options):
    command = [sys.executable, "-m", "movingcap", "probe", "--profile", path, "--yes", *flags]
    return subprocess.Popen(
        [*map(str, command), *map(str, options)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )


def record_targets(drive):
    targets = []
    drive.sim.journal.subscribe(
        lambda event: targets.append(event.target) if type(event) is MoveStarted else None
    )
    return targets


def mistakes(truth, path):
    """Of a probe with motion. Empty if it names just the truth, and leaves the drive as it was."""
    with serving(HOST, Served, truth) as drive:
        before, targets = all_that_it_has(drive), record_targets(drive)
        process = start_probe(drive.flags, path, "--motion", "--can-port", drive.can_port)
        said = process.communicate()[1]
        if process.returncode:
            return {"failed": said.partition("Error: ")[2] or said}
        wrong = changes(before, drive)
    profile = read_profile(path)
    # A linear drive has no rpm to round to.
    untestable = {ROUNDED_SPEEDS} if truth.model.linear else set()
    allowed = int(said.partition("at most")[2].split()[0])
    tick = 2 * truth.figures.call_time + truth.figures.pass_time
    pairs = {
        "model": (truth.model, profile.model),
        "firmware": (truth.firmware, profile.firmware),
        "quirks": (_names(truth.quirks - untestable), _names(profile.quirks)),
        "unknown": (_names(untestable) | {"refused_script_bytes"}, set(profile.unknown)),
        "figures": (truth.figures, profile.figures._replace(round_trip=0, longest_script=None)),
        "stale": (True, abs(profile.stale_ready - truth.stale_ready) <= 2 * tick),
        "travel": (allowed, max((abs(each - truth.position) for each in targets), default=0)),
    }
    wrong |= {key: pair for key, pair in pairs.items() if pair[0] != pair[1]}
    return wrong and wrong | {"reasons": profile.unknown}


def _names(quirks):
    return {quirk.name for quirk in quirks}
