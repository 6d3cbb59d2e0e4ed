"""What `movingcap run` shows in a terminal."""

import sys
import time
from pathlib import Path

import click

from movingcap.project.names import Names
from movingcap.running.notation import format_bytes
from movingcap.running.result import Result, describe_line
from movingcap.terminal import printable
from movingcap_shim.errors import InputError
from movingcap_shim.runtime.failure import ScriptError, readable
from movingcap_shim.runtime.record import Move
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.clock import MILLISECOND, SECOND
from movingcap_shim.sim.events import (
    Event,
    FaultRaised,
    PeerAnswered,
    PeerSent,
    PowerCycled,
    Printed,
    RefGoAnswered,
)
from movingcap_shim.textfile import read_text

_MOVES_SHOWN = 10
_PROGRESS_AFTER = 1.0
_PROGRESS_IN_A_LOG = 10.0
"""Seconds on the wall clock."""


def timestamp(time: int) -> str:
    if time < 0:
        return f"-{timestamp(-time)}"
    seconds, fraction = divmod(time // MILLISECOND, 1000)
    if seconds < 3600:
        return f"{seconds}.{fraction:03d} s"
    return f"{seconds // 3600}:{seconds // 60 % 60:02d}:{seconds % 60:02d}.{fraction:03d}"


class Progress:
    """One line on standard error, once a run takes a while."""

    def __init__(self, duration: int) -> None:
        self._duration = duration
        self._interactive = sys.stderr.isatty()
        self._next = time.monotonic() + (
            _PROGRESS_AFTER if self._interactive else _PROGRESS_IN_A_LOG
        )
        self._width = 0

    def show(self, now: int) -> None:
        if time.monotonic() < self._next:
            return
        text = f"simulated {timestamp(now)} of {timestamp(self._duration)}"
        text += f" ({100 * now // max(1, self._duration)}%)"
        if self._interactive:
            self._width = len(text)
            click.echo(f"\r{text}", nl=False, err=True)
        else:
            self._next = time.monotonic() + _PROGRESS_IN_A_LOG
            click.echo(text, err=True)

    def clear(self) -> None:
        if self._width:
            click.echo(f"\r{' ' * self._width}\r", nl=False, err=True)
            self._width = 0


class LiveOutput:
    """Streams the script's lines with their simulated time."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._in_line = False

    def __call__(self, event: Event) -> None:
        if type(event) is Printed:
            *lines, rest = event.text.replace("\r\n", "\n").split("\n")
            for line in lines:
                self._write(event.time, printable(line) + "\n")
            if rest:
                self._write(event.time, printable(rest))
        elif type(event) is FaultRaised:
            self._note(event.time, f"drive fault: {event.fault}")
        elif type(event) is PowerCycled:
            self._note(event.time, "power cycle")
        elif type(event) is RefGoAnswered:
            self._note(event.time, f"RefGo {event.command!a} got {event.text!a}")
        elif type(event) is PeerSent:
            did = "connects" if event.data == b"" else f'sends "{format_bytes(event.data or b"")}"'
            self._note(event.time, f"peer {event.port} {'hangs up' if event.data is None else did}")
        elif type(event) is PeerAnswered:
            self._note(event.time, f'peer {event.port} got "{format_bytes(event.data)}"')

    def finish(self) -> None:
        self._progress.clear()
        if self._in_line:
            self._write(0, "\n")

    def _note(self, time: int, text: str) -> None:
        self.finish()
        click.secho(f"[{timestamp(time):>9}] -- {text}", fg="yellow")

    def _write(self, time: int, text: str) -> None:
        self._progress.clear()
        sys.stdout.write(text if self._in_line else f"[{timestamp(time):>9}] {text}")
        sys.stdout.flush()
        self._in_line = not text.endswith("\n")


def format_error(error: ScriptError, source: Source | None = None, *, as_sent: bool = False) -> str:
    """With `as_sent`, lines are quoted from `source`, since its files may have changed or gone."""
    lines = ["Traceback (most recent call last):"]
    for index, ((path, line), function) in enumerate(error.frames):
        if error.frames[index - 3 : index] == (error.frames[index],) * 3:
            continue
        lines.append(f'  File "{path}", line {line}' + (f", in {function}" if function else ""))
        if text := (_line_as_sent if as_sent else source_line)(path, line, source):
            lines.append(f"    {text}")
    lines.append(f"{error.type}: {readable(error.message)}".removesuffix(": "))
    if error.hint and error.hint != error.message:
        lines.append(f"Hint: {error.hint}")
    return printable("\n".join(lines))


def source_line(path: str, line: int, source: Source | None = None) -> str:
    """`source` stands in for a script that is in no file."""
    try:
        if source and source.filename == path and not source.origins:
            text = source.data.decode("utf-8", "replace")
        else:
            text = read_text(Path(path)).text
        return text.split("\n")[line - 1].strip()[:200]
    except (InputError, IndexError):
        return ""


def _line_as_sent(path: str, line: int, source: Source | None) -> str:
    texts = source.data.decode("utf-8", "replace").split("\n") if source else []
    for number, text in enumerate(texts, start=1):
        if source and source.locate(number) == (path, line):
            return text.strip()[:200]
    return ""


def print_summary(result: Result, names: Names) -> None:
    if result.error:
        click.secho(format_error(result.error), fg="red", err=True)
    if result.running:
        headline = f"Still running at {timestamp(result.time)}"
        if (wait := result.describe_wait()) and not (result.waiting and result.waiting.stuck):
            wait = names.with_input_labels(wait)
            headline += f": {wait}" if wait.startswith("waiting") else wait.removeprefix("running")
    else:
        ended = result.script_ended_at or 0
        headline = f"{'Failed' if result.error else 'Finished'} at {timestamp(ended)}"
        if result.time - ended >= MILLISECOND:
            headline += f"; the drive went on until {timestamp(result.time)}"
    click.secho(f"\n{printable(headline)}", bold=True, fg="red" if result.error else "green")
    _print_moves(result)
    moving = f", moving at {result.velocity}" if result.velocity else ""
    faults = f": {', '.join(result.faults)}" if result.faults else ""
    outputs = ", ".join(map(names.output_label, result.outputs))
    click.echo(f"  position  {result.position}{moving}")
    click.echo(f"  state     {result.state} ({result.statusword:04X}h){faults}")
    click.echo(f"  outputs   {f'{outputs} high' if outputs else 'all low'}")
    for warning in map(names.with_input_labels, result.warnings()):
        click.secho(f"Warning: {printable(warning)}", fg="yellow")


def _print_moves(result: Result) -> None:
    moves, count = result.record.moves, result.record.move_count
    click.echo(f"  moves     {count}")
    half = _MOVES_SHOWN // 2
    for index, move in enumerate(moves if count <= _MOVES_SHOWN else moves[:half] + moves[-half:]):
        if index == half and count > _MOVES_SHOWN:
            click.echo(f"    ... {count - _MOVES_SHOWN} more")
        place = f"  ({describe_line(move.location, result.source)})" if move.location else ""
        click.echo(
            f"    {timestamp(move.start_time):>9}  {move.start:>8} -> {move.target:<8}"
            f" {_move_time(move)}{printable(place)}"
        )


def _move_time(move: Move) -> str:
    if move.end_time is None:
        return "under way"
    took = f"{(move.end_time - move.start_time) / SECOND:.3f} s"
    return f"in {took}" if move.completed else f"cut short after {took}"
