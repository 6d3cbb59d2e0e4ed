"""The files that `movingcap run` writes on request."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import click

from movingcap.files import check_writable, replacing
from movingcap.report.page import write_report
from movingcap.report.recorder import Recorder
from movingcap.report.trace import MAX_SAMPLES, Trace, list_separator, usual_step
from movingcap.running.display import format_error, timestamp
from movingcap.running.notation import format_duration, parse_duration
from movingcap.running.result import Result
from movingcap.running.simulation import Simulation
from movingcap.terminal import printable
from movingcap_shim.errors import InputError
from movingcap_shim.sim.clock import MILLISECOND

_PROJECT_SUFFIXES = (".py", ".toml")


@contextmanager
def recording(
    simulation: Simulation,
    *,
    report: Path | None,
    trace: Path | None,
    trace_step: str | None,
    trace_separator: str | None,
    inputs: list[Path | None],
) -> Iterator[None]:
    """Put it around `simulation.run`. After Ctrl-C, the files show the run so far."""
    _check_paths([path for path in (report, trace) if path], [path for path in inputs if path])
    duration = simulation.scenario.duration
    step = _parse_step(trace_step, duration)
    recorder = Recorder(simulation.drive) if report else None
    interruption = None
    with ExitStack() as stack:
        if trace:
            # The byte-order mark tells Excel that the file is UTF-8.
            file = stack.enter_context(replacing(trace, "utf-8-sig"))
            separator = trace_separator or list_separator()
            rows = Trace(simulation.drive, file, duration=duration, step=step, separator=separator)
        try:
            yield
        except KeyboardInterrupt as error:
            interruption = error
        losses = rows.close() if trace else []
    if trace:
        _announce(f"{trace}, with a row every {step // MILLISECOND} ms and for each event", losses)
    if report and recorder:
        result = simulation.result()
        losses = write_report(
            report,
            [recorder],
            title=Path(simulation.source.filename).name,
            verdict="Interrupted" if interruption else _verdict(result),
            failed=result.error is not None,
            details=_details(result),
        )
        _announce(str(report), losses)
    if interruption:
        raise interruption


def _check_paths(outputs: list[Path], inputs: list[Path]) -> None:
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise InputError("--report and --trace name the same file. Give each its own.")
    for path in outputs:
        check_writable(path)
        is_input = path.exists() and any(each.exists() and path.samefile(each) for each in inputs)
        if is_input or path.suffix.lower() in _PROJECT_SUFFIXES:
            raise InputError(
                f"{path} looks like one of your own files, so it is not written. "
                "Name the file to make, as in --report run.html or --trace run.csv."
            )


def _parse_step(text: str | None, duration: int) -> int:
    if text is None:
        return usual_step(duration)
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
