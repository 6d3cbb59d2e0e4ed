"""Scripts, and recordings of them that are sampled as over a slow link but in simulated time."""

import json
import random

from movingcap.deploy.parameter_transfer import parameters_of
from movingcap.replay.recording import Origin, Sample, Setup, fault_with
from movingcap.report.trace import TraceWriter
from movingcap.running.scenario import Scenario, in_order
from movingcap.running.simulation import Simulation
from movingcap.running.stimuli import parse_fault, parse_input
from movingcap_shim.device import addresses as at
from movingcap_shim.runtime.source import Source
from tests.report.support import run
from tests.support import ROOT

INDEXER = (ROOT / "examples" / "button_index.py").read_text(encoding="utf-8")
_HEAD = """\
import time
import mcdrive as mc
mc.WriteObject(0x6092, 1, 360)
mc.SetPosVel(360); mc.SetAcc(200); mc.SetDec(200)
def wait():
    while not mc.ChkReady():
        time.sleep_ms(1)
mc.EnableDrive()
while True:
"""
FEEDER = _HEAD + "    mc.GoPosRel(90); wait(); time.sleep_ms(400)\n"
JOGGER = _HEAD + "    mc.GoVel(180 if mc.ChkIn(1) else 0); time.sleep_ms(5)\n"
SLEEPER = _HEAD + "    if mc.ChkIn(1):\n        mc.GoPosRel(90); wait()\n    time.sleep_ms(250)\n"
PRESSES = [f"1=high@{700 + 1900 * n}ms..{1100 + 1900 * n}ms" for n in range(30)]

_SWEEP = (at.DIGITAL_INPUTS, at.ERROR_CODE, at.STATUSWORD, at.DIGITAL_OUTPUTS)
_SWEEP += (at.POSITION, at.VELOCITY, at.CURRENT)


def sampled(
    path, script, *, inputs=(), faults=(), begin=3.3, length=6, trips=(4, 27), seed=0, **options
):
    """`begin` and `length` are seconds, and `trips` the range of a round trip in milliseconds."""
    chance, watched = random.Random(seed), options.pop("objects", ())
    origin, extra = options.pop("origin", Origin.VIRTUAL), options.pop("stimuli", ())
    noise = 2 if origin is Origin.DRIVE else 0
    groups = [*map(parse_input, inputs), *map(parse_fault, faults), extra]
    stimuli = in_order(each for group in groups for each in group)
    scenario = Scenario(stimuli=stimuli, duration=10**9, **options)
    with (
        Simulation(Source.from_text(script), scenario) as simulation,
        path.open("w", encoding="utf-8-sig", newline="") as file,
    ):
        sim = simulation.drive.sim

        def read(address):
            simulation.run_to(sim.clock.now + chance.randint(*trips) * 1000)
            return sim.read(address)

        simulation.run_to(round(begin * 1000) * 1000)
        values = {
            spec.address: sim.parameters.values[spec.address] for spec in parameters_of(sim.model)
        }
        setup = Setup(origin, scenario.model, scenario.firmware, values, running=True)
        writer = TraceWriter(file, setup, ",", [*map(at.label, watched)])
        zero = last = None
        while not last or last.time < length * 10**6:
            began = sim.clock.now
            high, code, status, outputs, position, velocity, current = map(read, _SWEEP)
            position += chance.randint(-noise, noise) // 2
            velocity += chance.randint(-noise, noise)
            objects = tuple(map(read, watched))
            zero = zero or sim.clock.now
            signals = (position, velocity, current, status, high, outputs, code)
            sample = Sample(sim.clock.now - zero, *signals, sim.clock.now - began, objects)
            writer.row(sample)
            if last and (
                sample.has_fault > last.has_fault
                or (sample.error != last.error and not sample.has_fault)
            ):
                writer.row(sample, f"fault: {fault_with(sim.read(at.ERROR_CODE))}")
            last = sample
    return path


def replayed(path, script, *options):
    """The JSON of `run --replay`."""
    result = run(path.parent, script, "--replay", path, "--json", *options)
    assert result.stdout, result.stderr
    return json.loads(result.stdout)
