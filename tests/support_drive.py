"""A simulated drive to talk RefGo to, and scripts run from text."""

from textwrap import dedent

from movingcap.running.scenario import Scenario
from movingcap.running.simulation import simulate
from movingcap_shim.device.firmware import FIRMWARES
from movingcap_shim.device.models import MODELS
from movingcap_shim.device.quirks import choose_quirks
from movingcap_shim.refgo.port import RefGoPort
from movingcap_shim.runtime.record import Record
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.drive import SimulatedDrive
from movingcap_shim.sim.mechanics import Mechanics

DEGREES = "OW6092,1,360"
PRELUDE = "import mcdrive as mc, mcnet, refgo, sys, time\n"


class Bench:
    """Times are milliseconds."""

    def __init__(self, setup="", model="mc349", quirks=(), **mechanics):
        self.drive = SimulatedDrive(
            MODELS[model], mechanics=Mechanics.parse(mechanics), quirks=choose_quirks(quirks)
        )
        self.port = RefGoPort(self.drive)
        self.record = Record(self.drive.journal)
        self.events = []
        self.drive.journal.subscribe(self.events.append)
        self.do(setup)

    def wire(self, command):
        received = []
        self.port.receive(command, received.append)
        return "".join(received)

    def ask(self, command):
        return self.wire(command).split("\r\n")[1]

    def do(self, commands):
        for command in commands.split():
            reply = self.wire(command)
            assert reply.startswith(command), f"{command} is not known"
            assert "ERROR" not in reply, self.warnings

    def read(self, index, sub=0):
        return self.drive.read((index, sub))

    def wait(self, ms):
        self.drive.clock.advance(round(ms * 1000))

    def settle(self, limit_ms=60_000):
        """The time until the target is reached or a fault stops the axis."""
        clock = self.drive.clock
        began = clock.now
        while not self.status & 0x408:
            assert clock.due - began <= limit_ms * 1000, "the axis does not arrive"
            clock.advance(clock.due - clock.now)
        return (clock.now - began) / 1000

    def pulse(self, pin):
        self.drive.set_input(pin, True)
        self.drive.set_input(pin, False)

    def output(self, pin):
        return bool(self.read(0x60FE, 1) >> 15 + pin & 1)

    @property
    def status(self):
        return self.drive.statusword

    @property
    def position(self):
        return self.drive.position

    @property
    def velocity(self):
        return self.read(0x606C)

    @property
    def warnings(self):
        return "\n".join(warning.message for warning in self.record.warnings)


def source_of(text):
    """The prelude takes line 1, so a script that starts after its opening quotes starts on 2."""
    return Source.from_text(PRELUDE + dedent(text).removeprefix("\n"), "script.py")


def scenario_of(seconds=60, model="mc349", firmware="base", **settings):
    return Scenario(MODELS[model], FIRMWARES[firmware], round(seconds * 1_000_000), **settings)


def run_text(text, *arguments, **settings):
    """The result as JSON."""
    return simulate(source_of(text), scenario_of(*arguments, **settings)).to_json()


def output_of(text, *arguments, **settings):
    result = run_text(text, *arguments, **settings)
    assert result["error"] is None, result["error"]
    return result["stdout"].splitlines()
