"""Writes findings as pytest tests, which fail until the script is mended."""

import os
import re
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from math import isinf
from pathlib import Path
from typing import NamedTuple

from movingcap.project.settings import Project
from movingcap.running.scenario import (
    CyclePower,
    Disconnect,
    KeepReadyStale,
    PlaceObstacle,
    PlaceWorkpiece,
    RaiseFault,
    RemoveCause,
    Scenario,
    SendBytes,
    SendRefGo,
    SetInput,
    SetTemperature,
    Stimulus,
)
from movingcap.stress.cases import Case
from movingcap.stress.finding import Expectation
from movingcap.stress.story import Act, Medium, Step
from movingcap.stress.surface import Surface
from movingcap_shim.runtime.failure import readable
from movingcap_shim.runtime.network import Role
from movingcap_shim.sim.clock import MILLISECOND
from movingcap_shim.sim.mechanics import Mechanics

_OPENERS = {Role.SERVER: "connect", Role.CLIENT: "listen", Role.UDP: "udp"}
_LEAD = 1
"""Microseconds. A script that wakes at the very instant of a stimulus sees it in `run`, but in
a test only with its next pass, and all that follows would shift."""
_HEADER = '''"""What `movingcap stress` has found. Each test fails until the script is mended."""

import pytest
'''


class _Line(NamedTuple):
    time: int
    code: str


class PytestFile:
    def __init__(
        self, path: Path, script: Path, base: Scenario, project: Project, surface: Surface
    ) -> None:
        self._base = base
        self._names = project.names
        self._roles = {link.port: link.role for link in surface.links}
        self._script = _seen_from(path.parent, script)
        self._profile: dict[str, object] = {}
        if project.profile_path:
            self._profile["profile"] = _seen_from(path.parent, project.profile_path)
        if project.profile.stale_ready:
            self._profile["stale_ready_ms"] = 0  # Unless it is the finding's own disturbance.

    def text(self, cases: list[Case]) -> str:
        taken: set[str] = set()
        tests = [_HEADER]
        for case in cases:
            words = "_".join(re.findall(r"[a-z0-9]+", case.finding.summary.lower()))
            name = f"test_line_{case.finding.location.line}_{words}"
            while name in taken:
                name += "_too"
            taken.add(name)
            tests.append(self._test(name, case))
        return "\n\n".join(tests)

    def _test(self, name: str, case: Case) -> str:
        # The speed that the script has asked for is the one that it gets with the quirk.
        is_of_speed = case.finding.expectation and case.finding.expectation.speed is not None
        scenario = (case.trial.play if is_of_speed else case.trial.disturbed).scenario(self._base)
        # As comments, nothing that the script has printed or been sent can become code.
        told = " ".join(case.finding.message.split())
        body = [f"# {line}" for line in textwrap.wrap(ascii(told)[1:-1].replace("\\\\", "\\"), 94)]
        body.append(f"drive.start({self._script!r})")
        now = 0
        for time, code in sorted(self._lines(case, scenario), key=lambda line: line.time):
            if time > now:
                body.append(f"drive.run_for({_milliseconds(time - now)})")
                now = time
            body += code.splitlines()
        marker = self._profile | _marker(scenario)
        settings = "".join(f"    {key}={value!r},\n" for key, value in marker.items())
        lines = "".join(f"    {line}\n" for line in body)
        return f"@pytest.mark.drive(\n{settings})\ndef {name}(drive):\n{lines}"

    def _lines(self, case: Case, scenario: Scenario) -> Iterator[_Line]:
        expectation = case.finding.expectation
        step = expectation.step if expectation else None
        if not expectation:
            yield from self._stimuli(scenario.stimuli, set())
            yield _Line(scenario.duration, "# An error in the script has failed the test by now.")
            return
        stimuli = [each for each in scenario.stimuli if each.time <= expectation.until]
        if step and step.outlet and step.outlet.medium is Medium.REFGO:
            yield from self._up_to_a_refgo_answer(case, stimuli, step, expectation)
            return
        ports = set()
        if step and step.outlet and step.outlet.medium is Medium.SOCKET:
            port = step.outlet.number
            sends = [e.time for e in stimuli if isinstance(e, SendBytes) and e.port == port]
            if min(sends, default=expectation.until) >= expectation.since:
                ports.add(port)
                yield _Line(
                    0, f"peer_{port} = drive.{_OPENERS[step.outlet.role or Role.SERVER]}({port})"
                )
        # Lines of one instant keep this order: the first look, the stimuli, the assertion.
        *looks, assertion = self._assertion(case, expectation)
        instants = {each.time for each in stimuli}
        for time, code in (*looks, *self._stimuli(stimuli, ports)):
            yield _Line(max(0, time - _LEAD) if time in instants else time, code)
        yield assertion

    def _stimuli(self, stimuli: Iterable[Stimulus], ports: set[int]) -> Iterator[_Line]:
        """`ports` are those on which the test has a peer."""
        for stimulus in stimuli:
            if isinstance(stimulus, SendBytes) and stimulus.port not in ports:
                port = stimulus.port
                ports.add(port)
                opener = _OPENERS[self._roles.get(port) or Role.SERVER]
                yield _Line(stimulus.time, f"peer_{port} = drive.{opener}({port})")
            elif isinstance(stimulus, Disconnect):
                if stimulus.port not in ports:
                    continue
                ports.remove(stimulus.port)
            if code := self._call(stimulus):
                yield _Line(stimulus.time, code)

    def _call(self, stimulus: Stimulus) -> str:
        match stimulus:
            case SetInput(pin=pin, high=high):
                return f"drive.set_input({self._names.input_name(pin) or pin!r}, {high})"
            case RaiseFault(fault=fault, lasting=lasting):
                return f"drive.inject_fault({fault.name!r}{', lasting=True' if lasting else ''})"
            case RemoveCause(fault=fault):
                return f"drive.remove_fault_cause({fault.name!r})"
            case PlaceObstacle(position=position):
                return f"drive.set_mechanics(obstacle={position})"
            case PlaceWorkpiece(workpiece=None):
                return "drive.remove_workpiece()"
            case PlaceWorkpiece(workpiece=part) if part:
                return f"drive.place_workpiece({part.position}, {part.stiffness})"
            case SetTemperature(celsius=celsius):
                return f"drive.set_temperature({celsius})"
            case SendRefGo(text=text):
                # In an action, it does not wait for a script that may never answer.
                return f"drive.after(0, lambda: drive.refgo({readable(text)!a}))"
            case SendBytes(port=port, data=data) if data:
                return f"peer_{port}.send({data!r})"
            case Disconnect(port=port):
                return f"peer_{port}.close()"
            case CyclePower():
                return "drive.power_cycle()"
        return ""

    def _assertion(self, case: Case, expectation: Expectation) -> Iterator[_Line]:
        since, until, step, happens, travel, speed = expectation
        if speed is not None:
            yield _Line(until, f"assert drive.read(0x6081) == {speed}")
        elif travel is not None:
            yield _Line(since, "before = drive.position")
            yield _Line(
                until, f"assert drive.position - before == pytest.approx({travel}, rel=0.05)"
            )
        elif not step:
            yield _Line(until, "assert drive.velocity == 0")
        elif step.act is Act.END and case.with_axis_moving:
            yield _Line(until, "assert drive.running or not (drive.enabled and drive.velocity)")
        else:
            witness = self._witness(step, happens=happens)
            yield _Line(since, f"before = {witness}")
            yield _Line(until, f"assert {witness} {'!=' if happens else '=='} before")

    def _witness(self, step: Step, *, happens: bool) -> str:
        """An expression whose value changes when the script takes this step."""
        if not step.outlet:
            if step.act is Act.END:
                return "drive.running"
            return "(len(drive.moves), [drive.read(index) for index in (0x6040, 0x607A, 0x60FF)])"
        medium, number, subindex, _ = step.outlet
        # What must come may hold a time stamp, which the test's uptime changes.
        data = re.split(rb"\d", step.data)[0] if happens else step.data
        match medium:
            case Medium.PIN:
                pin = repr(self._names.output_name(number) or number)
                falls = f"len(drive.output_pulses({pin}))"
                return f"{falls} + drive.output({pin})" if step.act is Act.OUTPUT_HIGH else falls
            case Medium.SOCKET:
                return f"peer_{number}.pending.count({data!r})"
            case Medium.OBJECT:
                return f"drive.read(0x{number:04X}, {subindex})"
            case Medium.CONSOLE:
                return f"drive.stdout.count({data.decode('utf-8', 'replace')!a})"
        return "len(drive.emergencies)"

    def _up_to_a_refgo_answer(
        self, case: Case, stimuli: list[Stimulus], step: Step, expectation: Expectation
    ) -> Iterator[_Line]:
        """The test waits for the answer, so what happens meanwhile is planned beforehand."""
        own = [cue.stimulus for cue in case.trial.play.cues if cue.time <= expectation.until]
        asked = next(each for each in reversed(own) if isinstance(each, SendRefGo))
        others = [each for each in stimuli if each is not asked]
        for time, code in self._stimuli(others, set()):
            if time <= asked.time:
                yield _Line(time, code)
            else:
                yield _Line(
                    asked.time, f"drive.after({_milliseconds(time - asked.time)}, lambda: {code})"
                )
        command = readable(asked.text)
        answer = readable(step.data.decode("latin-1")).removeprefix(command).strip("\r\n>")
        patience = (expectation.until - asked.time) // MILLISECOND + 5000
        test = "in" if expectation.happens else "not in"
        yield _Line(
            asked.time, f"assert {answer!a} {test} drive.refgo({command!a}, timeout_ms={patience})"
        )


def _seen_from(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # On Windows, the two may be on different drives.
        return path.resolve().as_posix()


def _marker(scenario: Scenario) -> dict[str, object]:
    stale = (each.duration for each in scenario.stimuli if isinstance(each, KeepReadyStale))
    settings: dict[str, object] = {
        "model": scenario.model.name,
        "firmware": scenario.firmware.name,
        "parameters": {f"{at[0]:X}.{at[1]:X}": value for at, value in scenario.parameters},
        "mechanics": _mechanics(scenario.mechanics),
        "quirks": sorted(quirk.name for quirk in scenario.quirks),
        "uptime_ms": _milliseconds(scenario.uptime),
        "stale_ready_ms": _milliseconds(max(stale, default=0)),
    }
    return {key: value for key, value in settings.items() if value}


def _mechanics(mechanics: Mechanics) -> dict[str, object]:
    """Only what is set. Infinity has no literal, and stands for a side that is open."""
    defaults = asdict(Mechanics())
    table = {key: value for key, value in asdict(mechanics).items() if value != defaults[key]}
    if "end_stops" in table:
        table["end_stops"] = [None if isinf(end) else end for end in table["end_stops"]]
    if "switches" in table:
        table["switches"] = [
            {key: value for key, value in switch.items() if value is not None and not isinf(value)}
            for switch in table["switches"]
        ]
    return table


def _milliseconds(time: int) -> float:
    return time / MILLISECOND if time % MILLISECOND else time // MILLISECOND
