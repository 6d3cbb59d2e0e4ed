"""The files that `movingcap run` and `movingcap record` write on request."""

import codecs
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from movingcap.files import check_writable, replacing, write_error
from movingcap.parameters.reading import read_file
from movingcap.project.names import Names
from movingcap.project.outputs import refuse_own_file
from movingcap.replay.recording import Recording, Setup
from movingcap.report.page import write_report
from movingcap.report.recorded import RecordedTracks
from movingcap.report.recorder import Entry, Recorder
from movingcap.report.trace import MAX_SAMPLES, Trace, TraceWriter, list_separator, usual_step
from movingcap.running.display import format_error, timestamp
from movingcap.running.notation import format_duration, parse_duration
from movingcap.running.result import Result
from movingcap.running.simulation import Simulation
from movingcap.terminal import printable
from movingcap_shim.errors import InputError
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.clock import MILLISECOND

if TYPE_CHECKING:
    from movingcap.replay.replaying import Outcome, Replay

_PROJECT_SUFFIXES = (".py", ".toml")
_REPLACEABLE = re.compile(rb'"?time_ms\b|<!doctype html>|\w*\s*\Z')
"""How a trace, a page and a mere placeholder begin."""


@contextmanager
def recording(
    simulation: Simulation,
    *,
    report: Path | None,
    trace: Path | None,
    trace_step: str | None,
    trace_separator: str | None,
    inputs: list[Path | None],
    replay: "Replay | None",
) -> Iterator[None]:
    """Put it around `simulation.run`. After Ctrl-C, the files show the run so far."""
    check_paths([path for path in (report, trace) if path], [path for path in inputs if path])
    duration = simulation.scenario.duration
    step = usual_step(duration) if trace_step is None else parse_step(trace_step, duration)
    recorder = Recorder(simulation.drive) if report else None
    interruption = None
    with ExitStack() as stack:
        if trace:
            # The byte-order mark tells Excel that the file is UTF-8.
            file = stack.enter_context(replacing(trace, "utf-8-sig"))
            writer = TraceWriter(file, _setup_of(simulation), trace_separator or list_separator())
            rows = Trace(simulation.drive, writer, duration=duration, step=step)
        try:
            yield
        except KeyboardInterrupt as error:
            interruption = error
        losses = rows.close() if trace else []
    if trace:
        _announce(f"{trace}, with a row every {step // MILLISECOND} ms and for each event", losses)
    if report and recorder:
        result = simulation.result()
        verdict, failed, details = _verdict(result), result.error is not None, _details(result)
        if replay:
            outcome = replay.outcome(interrupted=bool(interruption))
            _lay_over(recorder, replay.recording, outcome)
            verdict = f"{verdict}; {outcome.headline}" if failed else outcome.headline
            failed = failed or outcome.parting is not None
            details = "\n".join([*outcome.lines(), details]).rstrip()
        losses = write_report(
            report,
            [recorder],
            title=Path(simulation.source.filename).name,
            verdict="Interrupted" if interruption else verdict,
            failed=failed,
            details=details,
        )
        _announce(str(report), losses)
    if interruption:
        raise interruption


def write_recording_report(
    path: Path, recording: Recording, title: str, ending: str, source: Source | None, names: Names
) -> None:
    tracks = RecordedTracks(recording, names)
    tracks.sources = [source] if source else []
    alarm = next((note for note in recording.notes if note.kind in ("fault", "error")), None)
    details = [f"Began at {recording.wall_time(0)}. Ended: {ending}."]
    details += [
        f"Gap: nothing is known from {timestamp(begin)} to {timestamp(end)}."
        for begin, end in recording.gaps.items()
    ]
    verdict = f"Recorded {timestamp(recording.end)}"
    if alarm:
        verdict = f"{alarm.kind.capitalize()} at {timestamp(alarm.time)}: {alarm.text}"
    elif recording.samples[0].has_fault:
        verdict += ", with a fault from before"
    failed = bool(alarm) or recording.samples[0].has_fault
    losses = write_report(
        path, [tracks], title=title, verdict=verdict, failed=failed, details="\n".join(details)
    )
    _announce(str(path), losses)


def _setup_of(simulation: Simulation) -> Setup:
    scenario = simulation.scenario
    return Setup(
        model=scenario.model,
        firmware=scenario.firmware,
        parameters=dict(scenario.parameters),
        running=True if scenario.lead_in else None if scenario.starts_script else False,
        uptime=scenario.uptime,
        stale_ready=scenario.stale_ready,
        quirks=scenario.quirks,
    )


def _lay_over(recorder: Recorder, recording: Recording, outcome: "Outcome") -> None:
    recorder.close()
    recorder.recorded = recorded = RecordedTracks(recording, recorder.names)
    recorder.ended = max(recorder.ended, outcome.until)
    if parting := outcome.parting:
        recorded.notices.add(Entry(parting.time, "parting", f"they part: {parting}", ()))


def check_paths(outputs: list[Path], inputs: list[Path]) -> None:
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise InputError("--report and --trace name the same file. Give each its own.")
    for path in outputs:
        check_writable(path)
        refuse_own_file(path, inputs)
        if path.suffix.lower() in _PROJECT_SUFFIXES or _holds_something_else(path):
            raise InputError(
                f"{path} looks like one of your own files, so it is not written. "
                "Name the file to make, as in --report run.html or --trace run.csv."
            )


def _holds_something_else(path: Path) -> bool:
    """What is a trace or a page by its content or its name may be replaced, but no tuning."""
    try:
        with path.open("rb") as file:
            start = file.read(200).removeprefix(codecs.BOM_UTF8)
    except FileNotFoundError:
        return False
    except OSError as error:
        raise write_error(path, error) from None
    if _REPLACEABLE.match(start):
        return False
    return path.suffix.lower() not in (".csv", ".html", ".htm") or _holds_parameters(path)


def _holds_parameters(path: Path) -> bool:
    """Kickdrive exports them as .csv too."""
    try:
        read_file(path)
    except InputError:
        return False
    return True


def parse_step(text: str, duration: int) -> int:
    try:
        step = parse_duration(text)
    except InputError as error:
        raise InputError(f"--trace-step: {error}") from None
    if not step or step % MILLISECOND:
        raise InputError("--trace-step must be a whole number of milliseconds, as in 10ms.")
    if duration // step > MAX_SAMPLES:
        raise InputError(
            f"--trace-step {text} over {format_duration(duration)} makes more than "
            f"{MAX_SAMPLES:,} rows, which no spreadsheet opens. Widen it, or shorten --for."
        )
    return step


def _verdict(result: Result) -> str:
    if result.running:
        return f"Still running at {timestamp(result.time)}"
    ended = timestamp(result.script_ended_at or 0)
    return f"{'Failed' if result.error else 'Finished'} at {ended}"


def _details(result: Result) -> str:
    lines = [format_error(result.error)] if result.error else []
    # What the summary in the terminal had to drop says nothing about the report.
    warnings = [text for text in result.warnings() if text not in result.record.losses()]
    return "\n".join(lines + [f"Warning: {text}" for text in warnings])


def _announce(what: str, losses: list[str]) -> None:
    thinned = f" It is thinned: {'; '.join(losses)}." if losses else ""
    click.echo(printable(f"Wrote {what}.{thinned}"), err=True)
