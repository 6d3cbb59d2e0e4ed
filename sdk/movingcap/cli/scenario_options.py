"""The options that describe a simulated run. `run`, `stress` and `sim` share them."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import click

from movingcap.cli.options import firmware_option, model_option, profile_option
from movingcap.project.names import Names
from movingcap.project.settings import Project
from movingcap.running import stimuli
from movingcap.running.notation import parse_duration
from movingcap.running.scenario import Scenario, Stimulus, in_order
from movingcap.terminal import warn
from movingcap_shim.device.quirks import QUIRKS, choose_quirks
from movingcap_shim.errors import InputError
from movingcap_shim.sim.mechanics import Mechanics

Command = TypeVar("Command", bound=Callable[..., Any])
T = TypeVar("T")


def _repeated(flag: str, example: str, text: str) -> Callable[[Command], Command]:
    return click.option(flag, multiple=True, metavar=example, help=f"{text} Repeatable.")


_OPTIONS: list[Callable[[Any], Any]] = [
    model_option,
    firmware_option,
    profile_option,
    _repeated("--set", "6092.1=360", "Write an object before the script starts."),
    click.option(
        "--params",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="Load a Kickdrive parameter file first.  [default: the project's]",
    ),
    _repeated("--input", "1=high@2s", "Switch an input: high, low, pulse, or high@2s..3s."),
    _repeated("--fault", "NAME@3s", "Raise a drive fault. With @3s..5s its cause lasts."),
    _repeated("--refgo", "G360@2s", "Send a RefGo command, as a client would."),
    _repeated("--power-cycle", "5s", "Cycle the power; the script starts again."),
    _repeated("--temperature", "85@2s", "Set the temperature, in degrees Celsius."),
    click.option("--uptime", metavar="149h", help="How long the drive has been on at the start."),
    click.option(
        "--stale-ready",
        metavar="5ms",
        help="Keep ChkReady() at 1 this long after a command; 5ms@2s from then on.",
    ),
    _repeated("--quirk", "NAME", f"The other reading of an assumption: {', '.join(QUIRKS)}."),
    click.option("--end-stops", metavar="LOW:HIGH", help="Hard stops, from the start position."),
    _repeated("--obstacle", "1200@2s..4s", "Block the axis at a position."),
    _repeated("--workpiece", "POS:STIFFNESS@2s..4s", "Place a part that yields like a spring."),
    _repeated("--switch", "3=LOW:HIGH", "Drive an input from the position; /360 for each turn."),
    click.option("--load", type=int, help="Current (0.1 %) to accelerate at 6083h = 1000."),
    click.option("--friction", type=int, help="Current (0.1 %) to keep moving."),
    click.option("--gravity", type=int, help="Current (0.1 %) to hold the axis up."),
    click.option("--no-jump", is_flag=True, help="Execute every pass of a waiting loop."),
]


def drive_options(command: Command) -> Command:
    """The drive, its machine, and what happens to them."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def scenario_options(command: Command) -> Command:
    """The same for a run that ends, and whose sockets are in memory."""
    help_text = "Simulated time.  [default: 60s]"
    for option in (
        _repeated("--disconnect", "5000@3s", "Let the peer of the script's socket hang up."),
        _repeated("--send", "5000=TEXT@2s", "Send to the script's socket, with \\n, \\r, \\xNN."),
        drive_options,
        click.option("--for", "duration", metavar="10s", help=help_text),
    ):
        command = option(command)
    return command


def stimulus_parsers(names: Names) -> dict[str, Callable[[str], list[Stimulus]]]:
    return {
        "input": partial(stimuli.parse_input, names=names),
        "fault": stimuli.parse_fault,
        "obstacle": stimuli.parse_obstacle,
        "workpiece": stimuli.parse_workpiece,
        "temperature": stimuli.parse_temperature,
        "refgo": stimuli.parse_refgo,
        "send": stimuli.parse_send,
        "disconnect": stimuli.parse_disconnect,
        "power_cycle": stimuli.parse_power_cycle,
    }


def make_scenario(project: Project, options: dict[str, Any]) -> Scenario:
    def each(name: str, parse: Callable[[str], T], flag: str = "") -> list[T]:
        given: Iterable[str] | str = options[name] if options.get(name) is not None else ()
        try:
            return [parse(text) for text in ([given] if isinstance(given, str) else given)]
        except InputError as error:
            raise InputError(f"{flag or '--' + name.replace('_', '-')}: {error}") from None

    project = project.with_profile(options["profile"])
    profile = project.profile
    model = project.pick_model(options["model"])
    parameters = []
    if path := options["params"] or project.parameters:
        from movingcap.parameters import read_parameters

        parameters = read_parameters(path, model, lambda text: warn(f"{path}: {text}"))

    mechanics = dict(project.mechanics)
    mechanics |= {k: options[k] for k in ("load", "friction", "gravity") if options[k] is not None}
    if end_stops := each("end_stops", stimuli.parse_end_stops):
        mechanics["end_stops"] = end_stops[0]
    if switches := each("switch", partial(stimuli.parse_switch, names=project.names)):
        mechanics["switches"] = switches

    happenings = [
        stimulus
        for name, parse in stimulus_parsers(project.names).items()
        for group in each(name, parse)
        for stimulus in group
    ]
    stale = each("stale_ready", stimuli.parse_stale_ready)
    happenings += [setting for setting in stale if setting.time]
    parse_setting = partial(stimuli.parse_setting, names=project.names)
    return Scenario(
        model=model,
        firmware=project.pick_firmware(options["firmware"]),
        duration=next(iter(each("duration", parse_duration, "--for")), Scenario.duration),
        parameters=(*parameters, *each("set", parse_setting)),
        mechanics=Mechanics.parse(mechanics),
        stimuli=in_order(happenings),
        uptime=sum(each("uptime", parse_duration)),
        stale_ready=next(
            (each.duration for each in stale if not each.time), 0 if stale else profile.stale_ready
        ),
        jump=not options["no_jump"],
        quirks=profile.quirks | choose_quirks(options["quirk"]),
        figures=profile.figures,
    )
