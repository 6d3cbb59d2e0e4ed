"""Random work on one drive, under random quirks and link faults, held against the drive itself.

After each step: the axis has moved only if that step asked for it, every reported success is true,
and the script that starts at power-on is one that has not died.
MOVINGCAP_TEST_SEEDS=100 tries more days than the suite does.
"""

import os
import random
import re
import time
from itertools import count
from pathlib import Path

import pytest

from movingcap_shim.device import addresses as at
from movingcap_shim.device.quirks import QUIRKS
from movingcap_shim.sim.events import CourseChanged, ScriptStarted
from tests.deploy.support import (
    CRASH,
    DIES_WHEN_HOT,
    HOT,
    IDLE,
    SPIN,
    STORING,
    WAIT,
    Cut,
    proxied,
    run,
    served,
    upload,
    write,
)
from tests.support_sim import wait_for

SEEDS = int(os.environ.get("MOVINGCAP_TEST_SEEDS", "6"))
STEPS = 14
TRAVEL = SPIN.replace("spin", "travel").replace("GoVel(50)", "GoPosRel(500000000)")
MOVERS = (SPIN, TRAVEL, CRASH, DIES_WHEN_HOT)
DYING = (CRASH, DIES_WHEN_HOT)
FOREIGN_MOTION = ("JP", "JN", "GW500000000", "WT300 RR20", "JP SM", "GW500000000 SM")
RISK = re.compile("MAY START AT EACH POWER-ON|storing was not confirmed")
GAIN, TUNED = (0x3401, 0x1B), 777
BRISKLY = ("--timeout", "2s")
WATCH = ("--watch-for", "150ms")


class Link:
    """Loses one message, holds one back, or dies for the rest of the step."""

    def __init__(self):
        self.mend()

    def mend(self):
        self.fault, self.struck = None, False

    def plan(self, fault, place):
        self.fault, self._place, self._messages = fault, place, count()

    def __call__(self, data, is_reply):
        if self.fault == "dies" and self.struck:
            raise Cut
        if self.fault and next(self._messages) == self._place:
            self.struck = True
            raise Cut(stall=self.fault == "stalls")
        return data


class Day:
    def __init__(self, sim, proxy, link, dice):
        self.sim, self.proxy, self.link, self.dice = sim, proxy, link, dice
        self.log = []
        self.commanded = False
        """Somebody's motion is under way, and nothing has reported that it stopped it."""
        self.was_told_of_risk = False
        """A command failed on a broken link, and said that the stored script is in doubt."""
        self.motions, self.starts = 0, []
        self._moved = False
        sim.sim.journal.subscribe(self._observe)
        sim.sim.set_temperature(HOT)
        sim.refgo(f"OW3401,1B,{TUNED}")
        sim.refgo("OW6085,0,10000")
        sim.api("autostart", on=dice.random() < 0.5)
        sim.api("store")

    def _observe(self, event):
        drive = self.sim.sim
        if type(event) is CourseChanged:
            # A move to where the axis stands may still shift it by a fraction of a unit.
            demand = drive.axis.demand
            way = abs(demand.at(event.time + 10**7)[0] - drive.axis.state()[0])
            moves = way > abs(drive.axis.coordinates.unit)
            self.motions += moves and not self._moved
            self._moved = moves
        elif type(event) is ScriptStarted:
            left_over = drive.moving or drive.parameters.values[at.TARGET_VELOCITY]
            self.starts.append((self.sim.held, bool(left_over)))

    def step(self):
        jobs = [self.upload] * 4 + [self.load] * 2 + [self.foreign_motion] * 2
        job = self.dice.choice([*jobs, self.start, self.stop, self.rollback, self.power_cycle])
        self.link.mend()
        if self.dice.random() < 0.25:
            self.link.plan(self.dice.choice(["drops", "stalls", "dies"]), self.dice.randrange(200))
        was_commanded, stored_before = self.commanded, self.sim.stored
        self.motions, self.starts = 0, []
        self.log.append(f"--- {job.__name__}, link {self.link.fault}")
        asked_for_motion = job()
        time.sleep(0.05)

        assert not any(left_over for _, left_over in self.starts)
        assert len(self.starts) <= 1
        if not (was_commanded or asked_for_motion):
            assert not self.motions
        if not self.commanded:
            assert not self.sim.moving
        stored, autostart = self.sim.stored
        if (stored, autostart) != stored_before:
            self.was_told_of_risk = self.link.struck and bool(RISK.search(self.log[-1]))
        assert not (autostart and stored in DYING) or self.was_told_of_risk
        parameters = self.sim.sim.memory.parameters
        assert parameters[GAIN] == self.sim.sim.parameters.values[GAIN] == TUNED

    def judge(self, result, *, stops):
        """What holds for every command. True if a script was started that moves."""
        self.log.append(result.output)
        sim, text = self.sim, result.output
        started_mover = any(script in MOVERS for script, _ in self.starts)
        assert result.exit_code in ((0, 1, 3) if self.link.struck else (0, 1))
        if "MAY STILL BE MOVING" in text or "can move it again" in text:
            assert self.link.struck
            self.commanded |= started_mover
        elif result.exit_code == 0 and stops:
            self.commanded = started_mover
            assert self.starts or (not sim.running and self.stands_neutral())
        elif self.starts:
            self.commanded = False
            assert not sim.running
        if result.exit_code == 0:
            assert "started and running" not in text or sim.running
            assert "stored permanently" not in text or sim.stored[0] == sim.held
            assert "autostart on" not in text or sim.stored[1]
            assert "autostart off" not in text or not sim.stored[1]
        if put_back := re.search(r"previous script, '(\w+)'.* with autostart (\w+)", text):
            assert sim.stored[0].startswith(f"#id {put_back[1]}\n")
            assert sim.stored[1] == (put_back[2] == "on")
        assert "autostart was turned off" not in text or not sim.stored[1]
        return started_mover

    def stands_neutral(self):
        status, values = self.sim.status(), self.sim.sim.parameters.values
        idle = not status["moving"] and status["state"] != "operation enabled"
        return idle and not values[at.TARGET_VELOCITY]

    def wishes(self, *, must_start=False):
        lasting = self.dice.choice([(), (), ("--store",), ("--autostart",), ("--no-autostart",)])
        start = ("--start", *WATCH) if must_start or self.dice.random() < 0.6 else ()
        return (*lasting, *start, *BRISKLY)

    def upload(self):
        script = self.dice.choice([IDLE, WAIT, WAIT, STORING, *MOVERS, DIES_WHEN_HOT])
        # Nothing but a start could show that this one dies.
        options = self.wishes(must_start=script == DIES_WHEN_HOT)
        self.log.append(f"{script.splitlines()[0]} {' '.join(options)}")
        option = self.sim.sim.parameters.values[at.QUICK_STOP_OPTION]
        result = upload(self.proxy, script, *options)
        if result.exit_code == 0:
            assert self.sim.held == script
            assert not (script in DYING and "--start" in options)
            assert (
                self.link.struck or self.sim.sim.parameters.values[at.QUICK_STOP_OPTION] == option
            )
        elif not self.link.struck:
            assert script in DYING or "did not take the autostart" in result.stderr
        return self.judge(result, stops=True)

    def rollback(self):
        result = run("rollback", *self.wishes(), *self.proxy.flags)
        if result.exit_code == 0:
            name = re.search(r"going back to '(\w+)'", result.output)[1]
            assert self.sim.held.startswith(f"#id {name}\n")
        return self.judge(result, stops=True)

    def start(self):
        return self.judge(run("start", *WATCH, *BRISKLY, *self.proxy.flags), stops=True)

    def stop(self):
        result = run("stop", *BRISKLY, *self.proxy.flags)
        assert result.exit_code == 0 or self.link.struck
        return self.judge(result, stops=True)

    def load(self):
        values = self.sim.sim.parameters.values
        wanted = {
            (0x6092, 1): self.dice.choice([65536, 60000]),
            (0x6084, 0): self.dice.randrange(500, 9000),
        }
        before = {address: values[address] for address in wanted}
        lines = [f"{index:04x}h.{sub:02x}h,unsigned32,{n}" for (index, sub), n in wanted.items()]
        store = self.dice.choice([(), ("--store",)])
        path = write(Path("list.txt"), "\n".join(lines))
        result = run("params", "load", path, *store, *BRISKLY, *self.proxy.flags)
        found = {address: values[address] for address in wanted}
        if "wrote and verified" in result.output:
            assert (found, self.stands_neutral()) == (wanted, True)
            self.commanded = False
        else:
            assert found == before or "ONLY SOME" in result.output
        if result.exit_code == 0 and store:
            assert wanted.items() <= self.sim.sim.memory.parameters.items()
        return self.judge(result, stops=False)

    def foreign_motion(self):
        commands = self.dice.choice(FOREIGN_MOTION)
        self.log.append(commands)
        for command in commands.split():
            self.sim.refgo(command)
        self.commanded = True
        return True

    def power_cycle(self):
        script, autostart = self.sim.stored
        self.sim.api("power-cycle")
        wait_for(lambda: self.starts or not autostart)
        time.sleep(0.1)
        self.commanded = autostart and script in MOVERS
        return self.commanded


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_random_day(seed, few_parameters):
    dice, link = random.Random(seed), Link()
    quirks = [name for name in QUIRKS if dice.random() < 0.3]
    with served(quirks=quirks) as sim, proxied(sim, link) as proxy:
        day = Day(sim, proxy, link, dice)
        try:
            for _ in range(STEPS):
                day.step()
        finally:
            print(quirks, *day.log, sep="\n")
