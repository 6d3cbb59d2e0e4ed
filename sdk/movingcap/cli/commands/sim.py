"""`movingcap sim`."""

import json
import os
import signal
from collections.abc import Callable
from contextlib import closing, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from movingcap.build import load_script
from movingcap.cli.log_printer import LogPrinter
from movingcap.cli.options import allow_outgoing_option
from movingcap.cli.scenario_options import drive_options, make_scenario
from movingcap.project.settings import Project, load_project
from movingcap.running.scenario import CyclePower, Scenario
from movingcap.running.setup import set_up_drive
from movingcap.terminal import printable
from movingcap_shim.device.object_rows import NODE_ID
from movingcap_shim.errors import InputError
from movingcap_shim.runtime.scheduler import Scheduler
from movingcap_shim.runtime.source import Source
from movingcap_shim.server import sockets
from movingcap_shim.server.ports import Ports
from movingcap_shim.server.state_file import State, owning, read_state
from movingcap_shim.sim.clock import SECOND

if TYPE_CHECKING:
    from movingcap_shim.server.drive_server import DriveServer

_DEFAULT_PORTS = Ports()._asdict()


def _port_option(name: str, purpose: str) -> Callable[[Any], Any]:
    return click.option(
        f"--{name}-port",
        type=click.IntRange(0, 65535),
        default=_DEFAULT_PORTS[name],
        metavar="PORT",
        help=f"{purpose}; 0 picks a free port.  [default: {_DEFAULT_PORTS[name]}]",
    )


@click.command("sim")
@click.argument("script", required=False, type=click.Path(path_type=Path))
@click.option("--host", default=sockets.LOOPBACK, show_default=True, help="Listen on this address.")
@_port_option("http", "The web page and the upload")
@_port_option("refgo", "RefGo")
@_port_option("console", "The UDP console")
@_port_option("can", "CANopen over SLCAN")
@click.option(
    "--state",
    "state_path",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Keep what the drive stores in this file.",
)
@allow_outgoing_option
@click.option("--quiet", is_flag=True, help="Do not show the console here.")
@click.option("--json", "as_json", is_flag=True, help="Print only the addresses, as one JSON line.")
@drive_options
def command(
    script: Path | None,
    host: str,
    state_path: Path | None,
    allow_outgoing: bool,
    quiet: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Serve a virtual drive on real ports, until Ctrl-C.

    With SCRIPT, upload and start it at once. Times in options count from the start.
    """
    from movingcap_shim.server.drive_server import DriveServer

    project = load_project(script).with_profile(options["profile"])
    with owning(state_path) if state_path else nullcontext():
        state = read_state(state_path) if state_path else None
        scenario = _scenario(project, state, options)
        if state and state.model != scenario.model:
            raise InputError(
                f"{state_path} is the memory of a {state.model.name}, not of a "
                f"{scenario.model.name}. Add --model {state.model.name}, or name another file."
            )
        source = load_script(script, scenario.firmware) if script else None
        server = DriveServer(
            host,
            Ports(*(options[f"{name}_port"] for name in Ports._fields)),
            set_up_drive(scenario, Scheduler(), memory=state.memory if state else None),
            state_path=state_path,
            allow_outgoing=allow_outgoing,
        )
        with closing(server):
            _power_on(server, scenario, source)
            _serve(server, as_json=as_json, show_log=not (quiet or as_json))


def _scenario(project: Project, state: State | None, options: dict[str, Any]) -> Scenario:
    if state and not (options["model"] or project.root or project.names_model):
        options = options | {"model": state.model.name}
    if state:
        # The project's parameters commission a new drive. They must not undo what was stored.
        project = replace(project, parameters=None)
    return make_scenario(project, options)


def _power_on(server: "DriveServer", scenario: Scenario, source: Source | None) -> None:
    def start_script() -> None:
        if source:
            server.upload(source.data)
            server.drive.start()

    def cycle_power() -> None:
        server.power_cycle()
        start_script()

    drive = server.drive
    for stimulus in scenario.stimuli:
        if isinstance(stimulus, CyclePower):
            server.loop.later(stimulus.time / SECOND, cycle_power)
        else:
            drive.scheduler.clock.at(stimulus.time, partial(stimulus.apply, drive))
    if not source:
        drive.autostart()
    start_script()


def _serve(server: "DriveServer", *, as_json: bool, show_log: bool) -> None:
    def stop(number: int, _frame: object) -> None:
        # Should a script never give way, a second Ctrl-C ends the process.
        signal.signal(number, signal.SIG_DFL)
        server.stop()

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    if not sockets.is_loopback(server.address):
        click.secho(
            f"Warning: listening on {server.address}, beyond loopback. Whoever reaches it can "
            "upload a script, which runs on this PC with your rights. There is no password.",
            fg="yellow",
            err=True,
        )
    click.echo(json.dumps(_addresses(server)) if as_json else _welcome(server))
    printer = LogPrinter()
    if show_log:
        for line in server.log.lines:
            printer(line)
        server.log.on_line = printer
    server.serve()
    if not printer.close():
        # Python's own exit would wait for the blocked output for ever.
        os._exit(0)


def _addresses(server: "DriveServer") -> dict[str, Any]:
    host = sockets.LOOPBACK if server.address == sockets.ANY_ADDRESS else server.address
    return {"host": host} | {f"{name}_port": port for name, port in server.ports._asdict().items()}


def _welcome(server: "DriveServer") -> str:
    drive, ports, host = server.drive, server.ports, _addresses(server)["host"]
    flags = f"--drive {host}:{ports.http}"
    for name in ("refgo", "console"):
        if (port := getattr(ports, name)) != _DEFAULT_PORTS[name]:
            flags += f" --{name}-port {port}"
    memory = server.storage.path or "lost at exit; --state FILE keeps it"
    title = f"Virtual {drive.sim.model.title}, {drive.firmware.name} firmware"
    if quirks := sorted(quirk.name for quirk in drive.sim.quirks):
        title += f", with {', '.join(quirks)}"
    return "\n".join(
        (
            click.style(title, bold=True),
            f"  web page  http://{host}:{ports.http}/",
            f"  RefGo     {host}:{ports.refgo} (TCP)",
            f"  console   {host}:{ports.console} (UDP)",
            f"  CANopen   {host}:{ports.can} (SLCAN on TCP, node {NODE_ID})",
            f"  memory    {printable(str(memory))}",
            f"Try: movingcap upload SCRIPT --start {flags}",
            click.style("The virtual drive is ready. Ctrl-C stops it.", fg="green"),
        )
    )
