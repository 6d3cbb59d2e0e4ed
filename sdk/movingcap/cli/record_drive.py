"""`movingcap record`, in the order in which things happen."""

import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime
from math import inf
from pathlib import Path
from typing import Any

import click

from movingcap.cli.drive_scripts import local_script
from movingcap.cli.drives import pick_session
from movingcap.deploy import signals
from movingcap.deploy.habits import Habits
from movingcap.deploy.identity import Identity, is_virtual
from movingcap.deploy.local_script import LocalScript, Recognition
from movingcap.deploy.session import DriveSession
from movingcap.deploy.watching import Ear, Watch
from movingcap.project.names import Names
from movingcap.project.settings import Project, load_project
from movingcap.replay.reading import read_recording
from movingcap.replay.recording import Origin, Recording, Setup
from movingcap.report.live_trace import LiveTrace
from movingcap.report.run_files import check_paths, parse_step, write_recording_report
from movingcap.report.trace import MAX_SAMPLES, list_separator
from movingcap.running.display import timestamp
from movingcap.running.stimuli import parse_object
from movingcap.terminal import show
from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.errors import InputError, MovingCapError, UnreachableError
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.clock import MILLISECOND, SECOND

_BEFORE, _AFTER = 30.0, 2.0
_LONGEST_BEFORE = 900.0
"""Seconds."""
_USUAL_STEP = 10 * MILLISECOND
_INTERRUPTED = "interrupted"


@dataclass(frozen=True)
class _Wishes:
    """Times are seconds."""

    trace: Path
    report: Path | None
    objects: list[Address]
    period: float
    limit: float
    before: float | None
    """None unless a fault is awaited."""
    after: float


def record_drive(script: Path | None, options: dict[str, Any]) -> None:
    project = load_project(script)
    local = local_script(project, script, options["firmware"])
    wishes = _wishes(project, script, options)
    session = pick_session(project, options)
    # Inside the guard, each kind of signal lets the files be finished.
    with signals.guard():
        with session:
            found = _recognize_script(session, local)
            _require_objects(session, wishes.objects)
            watch = Watch(session, wishes.objects)
            trace = _ShownTrace(
                wishes.trace,
                _read_setup(session, project, options),
                [project.names.object_label(address) for address in wishes.objects],
                separator=options["trace_separator"] or list_separator(),
                window=round(wishes.before * SECOND) if wishes.before else None,
            )
            ending = _record(session, watch, trace, found.source, wishes)
        # On a drive with another script, the pins may be wired to anything.
        names = project.names if found.is_local else Names()
        recording = read_recording(wishes.trace)
        session.tell(lambda: _summarize(recording, ending))
        if wishes.report:
            title = f"Recording of {session.target}"
            write_recording_report(wishes.report, recording, title, ending, found.source, names)
    if ending == _INTERRUPTED and (wishes.before or wishes.limit < inf):
        raise KeyboardInterrupt


def _wishes(project: Project, script: Path | None, options: dict[str, Any]) -> _Wishes:
    trace = options["trace"] or Path(f"recording-{datetime.now():%Y%m%d-%H%M%S}.csv")
    check_paths([trace, *filter(None, [options["report"]])], [script] if script else [])
    try:
        objects = [parse_object(text, project.names) for text in options["objects"]]
    except InputError as error:
        raise InputError(f"--object: {error}") from None
    before = (options["before"] or _BEFORE) if options["until"] else None
    after = options["after"] or _AFTER
    if before and before > _LONGEST_BEFORE:
        raise InputError("--before takes 15min at most. For more, record without --until.")
    kept = round((before + after if before else options["seconds"] or 0) * SECOND)
    # Half of a spreadsheet's rows are left to the events.
    fitting = -(-2 * kept // (MAX_SAMPLES * MILLISECOND)) * MILLISECOND
    text = options["trace_step"]
    step = max(_USUAL_STEP, fitting) if text is None else parse_step(text, kept)
    limit = options["seconds"] or inf
    unique = list(dict.fromkeys(objects))
    return _Wishes(trace, options["report"], unique, step / SECOND, limit, before, after)


def _recognize_script(session: DriveSession, local: LocalScript | None) -> Recognition:
    """With as few questions as can be, before the user has heard who may see them."""
    drive = session.drive
    if not drive.answers():
        raise MovingCapError(
            f"{session.target} does not answer on RefGo, so nothing was recorded. Its script may "
            "have taken over that port with refgo.open(3), and has then seen our question. "
            "`movingcap logs --timestamps` still shows the console."
        )
    found = Recognition.of(drive.fingerprint(), session.archive, local)
    taps = Habits.of(found.source).taps_refgo
    if taps:
        session.warn(
            "the drive's script taps RefGo (refgo.open). In mode 1 it sees our polling, as OR "
            "commands: that slows it, and it must ignore them."
        )
    elif taps is None and drive.script_running() is not False:
        session.say(
            "its script is neither this project's nor in the archive. Should that script call "
            "refgo.open(1), it gets our questions too"
        )
    if session.is_only_client():
        # Otherwise `movingcap stop` could stop the script, but not the axis.
        session.claim()
        session.warn(
            "this drive serves one RefGo client at a time, so no PLC or other PC can connect while "
            "we record. `movingcap stop` on this PC still works, and ends the recording."
        )
    return found


def _require_objects(session: DriveSession, objects: Sequence[Address]) -> None:
    for address in objects:
        if session.drive.read_if_present(address) is None:
            raise InputError(
                f"--object: the drive gives no number for {at.label(address)}. Check the address."
            )


def _read_setup(session: DriveSession, project: Project, options: dict[str, Any]) -> Setup:
    drive = session.drive
    identity = Identity.read(drive)
    model = identity.model(project.pick_model(options["model"]))
    if not identity.models:
        session.warn(f"the drive's product code is not known. It is taken for a {model.name}.")
    session.say("reading its parameters")
    parameters = {each.address: each.value for each in session.read_parameters(model)}
    held = drive.fingerprint()
    named = project.pick_firmware(options["firmware"]) if options["firmware"] else None
    return Setup(
        Origin.VIRTUAL if is_virtual(drive) else Origin.DRIVE,
        model,
        named or identity.firmware,
        parameters,
        running=drive.script_running(),
        script=f"{held.crc:08X}" if held else None,
    )


class _ShownTrace(LiveTrace):
    def note(self, kind: str, text: str) -> None:
        """Shown after it is written, and outside the lock, since a terminal can block."""
        super().note(kind, text)
        if kind in ("fault", "error", "gap", "link", "script"):
            DriveSession.tell(lambda: show(f"[{datetime.now():%H:%M:%S}] {kind}: {text}"))


def _record(
    session: DriveSession, watch: Watch, trace: LiveTrace, source: Source | None, wishes: _Wishes
) -> str:
    """Says why it has ended."""
    if watch.old_fault:
        waits = " Waiting for the next one." if wishes.before else ""
        session.warn(
            f"the drive already has the fault {watch.old_fault}, whose beginning is not in the "
            f"recording.{waits}"
        )
    goal = " until a fault" if wishes.before else ""
    session.say(f"recording to {wishes.trace}{goal}. Ctrl-C ends that, and stops nothing")
    ending = "failed"
    try:
        with closing(session.listen()) as console, closing(Ear(console, trace, source)) as ear:
            ending = _watch(watch, trace, ear, wishes)
    except KeyboardInterrupt:
        if not trace.exists:
            raise
        ending = _INTERRUPTED
    finally:
        trace.close(ending)
    trace.check()
    return ending


def _watch(watch: Watch, trace: LiveTrace, ear: Ear, wishes: _Wishes) -> str:
    deadline = time.monotonic() + wishes.limit
    waiting = wishes.before is not None
    while time.monotonic() < deadline:
        watch.step(trace, ear, wishes.period)
        if not trace.exists:
            raise UnreachableError("the link was lost before the first sample. Check the cable.")
        if waiting and watch.alarm:
            waiting, deadline = False, time.monotonic() + wishes.after
            trace.keep_from_now_on()
        elif waiting and not watch.lost:
            trace.forget_the_past()
        if trace.is_full:
            return "the trace is as long as a spreadsheet allows; use --until or --trace-step"
    if wishes.before and watch.alarm:
        return watch.alarm
    return "no fault came in the time" if waiting else "the time is over"


def _summarize(recording: Recording, ending: str) -> None:
    click.secho(f"\nRecorded {timestamp(recording.end)}", bold=True)
    rows = [("ended", ending), ("samples", f"{len(recording.samples):,}: {recording.rate}")]
    rows += [
        ("gap", f"from {timestamp(begin)} to {timestamp(end)}")
        for begin, end in list(recording.gaps.items())[:10]
    ]
    alarms = [note for note in recording.notes if note.kind in ("fault", "error")]
    rows += [
        (kind, f"at {timestamp(when)} ({recording.wall_time(when)}): {text}")
        for when, kind, text in alarms[:10]
    ]
    for title, text in rows:
        show(f"  {title:<10}{text}")
    show(f"Wrote {recording.path}. `movingcap run --replay` runs a script on it.")
