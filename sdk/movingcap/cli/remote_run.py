"""`movingcap run --drive`."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from movingcap.cli.drives import pick_drive
from movingcap.cli.scenario_options import make_scenario
from movingcap.deploy.drive import NetworkDrive
from movingcap.deploy.parameter_transfer import write_all
from movingcap.deploy.remote import RemoteRun
from movingcap.deploy.remote.session import refuse_if_busy
from movingcap.parameters.selection import Setting
from movingcap.project.settings import Project
from movingcap.running.display import LiveOutput, Progress
from movingcap.running.result import Result
from movingcap.running.scenario import Scenario
from movingcap.terminal import printable
from movingcap_shim.device.addresses import label
from movingcap_shim.device.models import Model
from movingcap_shim.device.objects import ObjectError, Role, find_object
from movingcap_shim.errors import InputError, MovingCapError
from movingcap_shim.runtime.source import Source
from movingcap_shim.server.host_network import HostNetwork
from movingcap_shim.sim.events import Event
from movingcap_shim.sim.validation import checked_value

_ENDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


def run_remotely(project: Project, source: Source, options: dict[str, Any]) -> Result:
    """`options` are all those of `run`."""
    if options["allow_outgoing"] and options["net"] != "host":
        raise InputError("--allow-outgoing is for real sockets. Add --net host.")
    # Only what the command line names is written to a real drive.
    project = replace(project, parameters=None)
    # Bad options are refused before the drive hears of us.
    make_scenario(project, options | {"params": None})
    with ExitStack() as stack:
        drive = stack.enter_context(pick_drive(project, options))
        refuse_if_busy(drive)
        model = drive.identify(project.pick_model(options["model"]))
        scenario = make_scenario(replace(project, model=model), options)
        if scenario.model != model:
            raise InputError(
                f"by its product code the drive is a {model.name}, and not a "
                f"{scenario.model.name}. Leave out --model."
            )
        _configure(drive, model, scenario)
        network = None
        if options["net"] == "host":
            network = HostNetwork(allow_outgoing=options["allow_outgoing"])
            stack.enter_context(closing(network))
        duration = scenario.duration if options["duration"] else None
        run = RemoteRun(drive, source, scenario.firmware, model, duration=duration, network=network)
        if network:
            network.warn = run.journal.warn
            run.pace.chores.append(lambda: network.wait(0))
        if not options["as_json"]:
            notice = f"The script runs on this PC, and moves the axis of {drive.target}."
            click.echo(f"{printable(notice)} Ctrl-C stops both.", err=True)
            output = LiveOutput(Progress(scenario.duration))
            run.journal.subscribe(partial(_show, output, run))
            stack.callback(output.finish)
        with _on_ending_signals(run.interrupt):
            result = run.run()
    if run.interrupted:
        click.echo(
            "Quick-stopped the axis." if run.axis_was_moving else "The axis stands.", err=True
        )
        raise KeyboardInterrupt
    return result


def _show(output: LiveOutput, run: RemoteRun, event: Event) -> None:
    """A closed pipe ends the run like Ctrl-C. The script must not catch it and move on unseen."""
    try:
        output(event)
    except OSError:
        # What is still buffered would fail again at exit.
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
        run.interrupt()


def _configure(drive: NetworkDrive, model: Model, scenario: Scenario) -> None:
    values = dict(scenario.parameters)
    if not values:
        return
    settings = []
    for address, value in values.items():
        try:
            spec = find_object(model, address)
            settings.append(Setting(spec, checked_value(model, spec, value)))
        except ObjectError as error:
            raise InputError(f"cannot set {label(address)}: {error.reason}.") from None
        if spec.role is not Role.PARAMETER:
            raise InputError(f"with --drive, --set takes only parameters, and {spec} is none.")
    if differences := write_all(drive, settings):
        raise MovingCapError(
            "the script was not run, because the drive did not take these values:\n  "
            + "\n  ".join(map(str, differences))
        )


@contextmanager
def _on_ending_signals(handler: Callable[[], None]) -> Iterator[None]:
    """Neither the script's `except` nor a second Ctrl-C may keep the axis from being stopped."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, n) for n in _ENDING_SIGNALS if on_main_thread and hasattr(signal, n)]
    before = [signal.signal(number, lambda *_: handler()) for number in numbers]
    try:
        yield
    finally:
        for number, previous in zip(numbers, before, strict=True):
            signal.signal(number, previous)
