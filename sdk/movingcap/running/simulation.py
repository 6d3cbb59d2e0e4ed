"""Runs one script through one scenario."""

from collections.abc import Callable
from functools import partial
from types import TracebackType

from movingcap.running.result import Result
from movingcap.running.scenario import CyclePower, Scenario, SendRefGo
from movingcap.running.setup import set_up_drive
from movingcap_shim.device import addresses as at
from movingcap_shim.runtime.diagnosis import diagnose
from movingcap_shim.runtime.network import Network
from movingcap_shim.runtime.record import Record
from movingcap_shim.runtime.scheduler import Scheduler
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.events import Event, ScriptEnded
from movingcap_shim.sim.pins import pins_in


class Simulation:
    """Subscribe to `drive.sim.journal`, then call `run`, all inside a `with` block."""

    def __init__(self, source: Source, scenario: Scenario, network: Network | None = None) -> None:
        self.source = source
        self.scenario = scenario
        self.scheduler = Scheduler()
        self.scheduler.clock.now = -scenario.lead_in
        self.drive = set_up_drive(scenario, self.scheduler, script=source, network=network)
        self.record = Record(self.drive.sim.journal)
        self.drive.sim.journal.subscribe(self._notice_end)
        self._script_ended_at: int | None = None
        self._is_prepared = False

    def __enter__(self) -> "Simulation":
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self.drive.sim.journal.listeners = ()
        self.drive.stop()
        self.scheduler.close()

    def run_to(self, time: int) -> None:
        """Whether the script lives or not. `run` can go on from there."""
        self._prepare()
        while self.scheduler.clock.now < time:
            self.scheduler.run(time)

    def run(self, advance: Callable[[int], None] | None = None) -> Result:
        """`advance` stands in for `scheduler.run`, to keep pace with the wall clock."""
        self._prepare()
        advance = advance or self.scheduler.run
        clock, limit, drive = self.scheduler.clock, self.scenario.duration, self.drive
        while True:
            # After the script, the drive goes on for as long as anything is going to happen.
            until = limit if drive.running else self.scheduler.next_event()
            if until is None and not drive.sim.axis.moving:
                break
            advance(min(limit, limit if until is None else until))
            if clock.now >= limit:
                break
        self._warn_of_lonely_peers()
        return self.result()

    def result(self) -> Result:
        sim, script = self.drive.sim, self.drive.script
        return Result(
            source=self.source,
            running=self.drive.running,
            time=self.scheduler.clock.now,
            script_ended_at=None if self.drive.running else self._script_ended_at,
            error=script.error if script and not self.drive.running else None,
            position=sim.position,
            velocity=sim.read(at.VELOCITY),
            statusword=sim.statusword,
            faults=tuple(map(str, sim.controller.faults.active)),
            outputs=tuple(pins_in(sim.pins.outputs)),
            record=self.record,
            waiting=diagnose(self.drive),
        )

    def _prepare(self) -> None:
        if self._is_prepared:
            return
        self._is_prepared = True
        sim = self.drive.sim
        if self.scenario.starts_script:
            self.drive.start()
        for stimulus in self.scenario.stimuli:
            if stimulus.time > self.scenario.duration:
                sim.journal.warn("something is scheduled for after the end of the run; see --for")
            elif stimulus.time > sim.clock.now or isinstance(stimulus, SendRefGo | CyclePower):
                self.scheduler.clock.at(stimulus.time, partial(stimulus.apply, self.drive))
            else:
                stimulus.apply(self.drive)
        sim.forget_edges()

    def _warn_of_lonely_peers(self) -> None:
        for peer in self.drive.peers.values():
            if peer.unsent is not None:
                self.drive.sim.journal.warn(
                    f"the peer on port {peer.port} got no connection: the script has ended, has "
                    "no socket there, or that is still taken by the peer before"
                )

    def _notice_end(self, event: Event) -> None:
        if type(event) is ScriptEnded:
            self._script_ended_at = event.time
            self.scheduler.interrupt()


def simulate(source: Source, scenario: Scenario) -> Result:
    with Simulation(source, scenario) as simulation:
        return simulation.run()
