"""Generated loops give the same run with and without jumps. MOVINGCAP_TEST_SEEDS asks for more."""

import os
from random import Random

from movingcap.running.scenario import RaiseFault, SetInput
from movingcap.running.simulation import Simulation
from movingcap_shim.device.faults import FAULTS
from movingcap_shim.device.figures import Figures
from movingcap_shim.device.firmware import TICKS_PERIOD
from movingcap_shim.runtime.loops.foresight import Forecast
from movingcap_shim.sim.events import CourseChanged
from tests.runtime.generated_loops import generated_script
from tests.support_drive import scenario_of, source_of

SEEDS = int(os.environ.get("MOVINGCAP_TEST_SEEDS", "60"))
SECONDS = 2


def variables(script):
    """All that a test could read."""
    found = {name: value for name, value in script.globals.items() if not name.startswith("__")}
    found |= {f"ton.{name}": value for name, value in vars(found["ton"]).items()}
    return repr({k: v for k, v in found.items() if isinstance(v, int | tuple | list | dict)})


def story(seed, *, jump):
    random = Random(seed)
    text = generated_script(random)

    def moment():
        return random.randrange(1, SECONDS * 1_000_000)

    stimuli = [
        SetInput(moment(), random.randint(1, 2), random.random() < 0.6)
        for _ in range(random.randint(0, 4))
    ]
    stimuli += [RaiseFault(moment(), FAULTS["derating"])] * (random.random() < 0.1)
    uptime = random.choice(
        [0, 0, moment(), TICKS_PERIOD * 1000 - moment(), TICKS_PERIOD - moment()]
    )
    figures = random.choice([Figures(), Figures(random.randint(1, 200), random.randint(1, 90))])
    stops = sorted(50_000 + moment() for _ in range(3))
    scenario = scenario_of(SECONDS, stimuli=tuple(stimuli), uptime=uptime, jump=jump)
    seen = []
    with Simulation(source_of(text), scenario) as simulation:
        simulation.drive.figures = figures
        simulation.drive.sim.journal.subscribe(seen.append)

        def advance(until):
            simulation.scheduler.run(min(until, stops.pop(0) if stops else until))
            seen.append(variables(simulation.drive.script))

        result = simulation.run(advance).to_json()
    assert result["error"] is None, result["error"]
    return result, [each for each in seen if type(each) is not CourseChanged]


def test_generated_loops_run_the_same_with_and_without_jumps(monkeypatch):
    foreseen, carry_out = set(), Forecast.carry_out

    def note(forecast, passes):
        foreseen.add(seed)
        return carry_out(forecast, passes)

    monkeypatch.setattr(Forecast, "carry_out", note)
    for seed in range(SEEDS):
        assert story(seed, jump=True) == story(seed, jump=False), generated_script(Random(seed))
    assert len(foreseen) > 0.7 * SEEDS
