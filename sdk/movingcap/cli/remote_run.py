"""`movingcap run --drive`."""

from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from typing import Any

import click

from movingcap.cli.drives import keep_steps_off_stdout, pick_session, require_model
from movingcap.cli.scenario_options import make_scenario
from movingcap.deploy.habits import Habits
from movingcap.deploy.identity import Identity
from movingcap.deploy.remote import RemoteRun
from movingcap.deploy.session import DriveSession
from movingcap.parameters.origin import models_of
from movingcap.parameters.reading import read_file
from movingcap.parameters.selection import Setting
from movingcap.project.settings import Project
from movingcap.running.display import LiveOutput, Progress
from movingcap.running.result import Result
from movingcap.running.scenario import Scenario
from movingcap.terminal import printable, silence_lost_output
from movingcap_shim.device import addresses as at
from movingcap_shim.device.objects import ObjectError, Role, find_object
from movingcap_shim.errors import InputError, MovingCapError
from movingcap_shim.runtime.source import Source
from movingcap_shim.server.host_network import HostNetwork
from movingcap_shim.sim.events import Event
from movingcap_shim.sim.validation import checked_value


def run_remotely(project: Project, source: Source, options: dict[str, Any]) -> Result:
    """`options` are all those of `run`."""
    if options["allow_outgoing"] and options["net"] != "host":
        raise InputError("--allow-outgoing is for real sockets. Add --net host.")
    # Only what the command line names is written to a real drive.
    project = replace(project, parameters=None)
    # Bad options are refused before the drive hears of us.
    make_scenario(project, options | {"params": None})
    with ExitStack() as stack:
        session = stack.enter_context(pick_session(project, options))
        keep_steps_off_stdout(session)
        session.claim()
        can_tell = _refuse_if_busy(session)
        scenario = _scenario_for_drive(session, project, options)
        settings = _settings(scenario)
        if Habits.of(source).stores:
            session.warn(
                "this script can store, as with StorePermanent(). The drive then keeps all its "
                "parameters, and whichever script it holds, in place of the stored ones."
            )
        session.stop_axis_for_use()
        if settings:
            session.write_parameters(scenario.model, settings)
        session.warn_of_held_inputs(scenario.model)
        network = None
        if options["net"] == "host":
            network = HostNetwork(allow_outgoing=options["allow_outgoing"])
            stack.enter_context(closing(network))
        duration = scenario.duration if options["duration"] else None
        run = RemoteRun(
            session, source, scenario.firmware, scenario.model, duration=duration, network=network
        )
        if not can_tell:
            run.journal.warn("the drive does not report whether its own script runs (3500h.02h)")
        if network:
            network.warn = run.journal.warn
            run.pace.chores.append(lambda: network.wait(0))
        if not options["as_json"]:
            notice = f"The script runs on this PC, and moves the axis of {session.target}."
            click.echo(f"{printable(notice)} Ctrl-C stops both.", err=True)
            output = LiveOutput(Progress(scenario.duration))
            run.journal.subscribe(partial(_show, output, run))
            stack.callback(output.finish)
        result = run.run()
        if run.interrupted:
            outcome = "Quick-stopped the axis." if run.rest.was_moving else "The axis stands."
            session.tell(lambda: click.echo(outcome, err=True))
            raise KeyboardInterrupt
    return result


def _show(output: LiveOutput, run: RemoteRun, event: Event) -> None:
    """A closed pipe ends the run like Ctrl-C. The script must not catch it and move on unseen."""
    try:
        output(event)
    except OSError:
        silence_lost_output()
        run.interrupt()


def _refuse_if_busy(session: DriveSession) -> bool:
    """Two programs must not command one axis. False if the drive cannot tell."""
    if running := session.drive.script_running():
        raise MovingCapError(
            f"{session.target} is running its own script. Stop it first, with `movingcap stop`."
        )
    session.drive.read(at.STATUSWORD)
    return running is not None


def _scenario_for_drive(
    session: DriveSession, project: Project, options: dict[str, Any]
) -> Scenario:
    identity, force = Identity.read(session.drive), options["force"]
    model = require_model(session, identity, project, options["model"], force=force)
    if (path := options["params"]) and (
        doubt := identity.judge(str(path), models_of(read_file(path)), force=force)
    ):
        session.say(doubt)
    return make_scenario(replace(project, model=model), options | {"model": None})


def _settings(scenario: Scenario) -> list[Setting]:
    settings = []
    for address, value in dict(scenario.parameters).items():
        try:
            spec = find_object(scenario.model, address)
            settings.append(Setting(spec, checked_value(scenario.model, spec, value)))
        except ObjectError as error:
            raise InputError(f"cannot set {at.label(address)}: {error.reason}.") from None
        if spec.role is not Role.PARAMETER:
            raise InputError(f"with --drive, --set takes only parameters, and {spec} is none.")
    return settings
