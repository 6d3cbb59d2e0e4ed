"""The one place where a scenario becomes a simulated drive.

`run`, `stress`, `sim`, the fixtures and an upload's rehearsal all get their drive here.
"""

from functools import partial

from movingcap.running.scenario import Scenario
from movingcap_shim.device import addresses as at
from movingcap_shim.device.objects import ObjectError, find_object
from movingcap_shim.errors import InputError
from movingcap_shim.runtime.network import Network
from movingcap_shim.runtime.scheduler import Scheduler
from movingcap_shim.runtime.source import Source
from movingcap_shim.runtime.virtual_drive import VirtualDrive
from movingcap_shim.sim.drive import SimulatedDrive
from movingcap_shim.sim.events import Event, Warned
from movingcap_shim.sim.memory import Memory
from movingcap_shim.sim.pins import pins_in
from movingcap_shim.sim.validation import checked_value


def set_up_drive(
    scenario: Scenario,
    scheduler: Scheduler,
    *,
    script: Source | None = None,
    memory: Memory | None = None,
    network: Network | None = None,
    address: str = "127.0.0.1",
) -> VirtualDrive:
    """A commissioned drive: the scenario's parameters and `script` are stored. Nothing runs yet.

    The scenario's stimuli are the caller's to schedule.
    """
    drive = VirtualDrive(
        scheduler,
        scenario.model,
        scenario.firmware,
        mechanics=scenario.mechanics,
        memory=memory,
        network=network,
        address=address,
        uptime=scenario.uptime,
        jump=scenario.jump,
        quirks=scenario.quirks,
        figures=scenario.figures,
    )
    sim = drive.sim
    sim.controller.stale_ready = scenario.stale_ready
    if script:
        drive.upload(script)
    # Before the parameters, which may give these inputs a function that an edge would set off.
    for pin in pins_in(scenario.inputs):
        sim.set_input(pin, True)
    _write_parameters(sim, scenario)
    if scenario.position:
        sim.set_position(scenario.position)
    if script or scenario.parameters:
        sim.memory = Memory(sim.parameters.to_store(), sim.script)
    return drive


def _write_parameters(sim: SimulatedDrive, scenario: Scenario) -> None:
    def repeat_later(event: Event) -> None:
        # Nobody can listen to the drive yet, so its warnings come again when time first passes.
        if type(event) is Warned:
            sim.clock.at(sim.clock.now, partial(sim.journal.publish, event))

    sim.journal.subscribe(repeat_later)
    for address, value in sorted(scenario.parameters, key=lambda pair: at.writing_rank(pair[0])):
        try:
            checked_value(sim.model, find_object(sim.model, address), value)
        except ObjectError as error:
            raise InputError(f"cannot set {at.label(address)}: {error.reason}.") from None
        sim.write(address, value)
    sim.journal.unsubscribe(repeat_later)
