"""Runs a script's first seconds on the simulator, set up as the real drive is now."""

import threading
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from movingcap.deploy.drive import NetworkDrive
from movingcap.deploy.tracebacks import last_traceback
from movingcap.parameters.selection import Setting
from movingcap.running.display import format_error, timestamp
from movingcap.running.scenario import Scenario
from movingcap.running.simulation import Simulation
from movingcap_shim.device import addresses as at
from movingcap_shim.device.objects import ObjectError
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.clock import SECOND
from movingcap_shim.sim.validation import checked_value

REHEARSAL_TIME = 10 * SECOND

_ONE_AT_A_TIME = threading.Lock()
"""Several drives are served in parallel, but a script's memory is measured for the process."""


class Verdict(NamedTuple):
    failure: str | None
    runs_on: bool = False
    leaves_axis_moving: bool = False
    moves: bool = False
    """By itself: no input changes in a rehearsal."""


def rehearse(
    drive: NetworkDrive, source: Source, stage: Scenario, parameters: list[Setting]
) -> Verdict:
    """`stage` gives model, firmware and mechanics."""
    accepted = []
    for spec, value, _ in parameters:
        # A drive may hold a value that the simulator would refuse. Its default then stands in.
        with suppress(ObjectError):
            accepted.append((spec.address, checked_value(stage.model, spec, value)))
    inputs = drive.read_if_present(at.DIGITAL_INPUTS) or 0
    if stage.model.combined_pins:
        # These are high only through the old script's outputs.
        inputs &= ~(drive.read_if_present(at.DIGITAL_OUTPUTS) or 0)
    scenario = replace(
        stage,
        duration=REHEARSAL_TIME,
        parameters=tuple(accepted),
        position=drive.read(at.POSITION),
        inputs=inputs,
    )
    with _ONE_AT_A_TIME, Simulation(source, scenario) as simulation:
        result = simulation.run()
        exit_code = simulation.drive.script and simulation.drive.script.exit_code
    moves = bool(result.record.move_count or result.velocity) or (
        result.position != scenario.position
    )
    if result.running:
        return Verdict(None, runs_on=True, moves=moves)
    # As on the drive, a script that prints a traceback and then ends has not survived it.
    error = result.error or last_traceback(result.record.stdout.splitlines(), source)
    if not (error or exit_code):
        return Verdict(None, leaves_axis_moving=bool(result.velocity), moves=moves)
    how = f"gives up with sys.exit({exit_code!r:.80})" if not error else "dies"
    traceback = f"\n{format_error(error, source, as_sent=True)}" if error else "."
    return Verdict(
        "in a rehearsal on the simulator, with this drive's parameters, inputs and position, the "
        f"script {how} after {timestamp(result.script_ended_at or 0)}{traceback}"
    )
