"""Turns a trace's samples into the tracks that a report draws."""

from itertools import pairwise

from movingcap.project.names import Names
from movingcap.replay.recording import Note, Origin, Recording, Sample, fault_with
from movingcap.replay.tolerance import rests, tolerance_for
from movingcap.report.lines import shorten
from movingcap.report.motion import Piece
from movingcap.report.recorder import Entry, Kind, Move, Tracks
from movingcap_shim.sim.clock import SECOND
from movingcap_shim.sim.coordinates import INT32_RANGE
from movingcap_shim.sim.events import PinsChanged

_NO_LINK = "no link"
_KINDS: dict[str, Kind] = {
    "fault": "fault",
    "error": "error",
    "gap": "warning",
    "warning": "warning",
    "power cycle": "warning",
    "link": "note",
    "script": "note",
}
_ORIGINS = {Origin.RUN: "trace of a simulated", Origin.VIRTUAL: "recorded virtual"}


class RecordedTracks(Tracks):
    """Straight lines join the samples. A move is what lies between two rests."""

    def __init__(self, recording: Recording, names: Names) -> None:
        super().__init__("", names, 0)
        last = recording.samples[-1]
        self.description = _describe(recording)
        self.is_sampled = recording.is_sampled
        self.ended, self.position = recording.end, last.position
        self.named_values = {
            names.object_label(address): value
            for address, value in zip(recording.objects, last.objects, strict=True)
            if value is not None
        }
        self._recording = recording
        self._tolerance = tolerance_for(recording)
        self._shown_state = ""
        self._rest: Sample | None = None
        self._follow_recording()

    def _follow_recording(self) -> None:
        recording = self._recording
        first, notes = recording.samples[0], recording.notes[::-1]
        if first.has_fault and recording.is_sampled:
            text = f"drive fault from before: {fault_with(first.error)}"
            self.notices.add(Entry(first.time, "warning", text, ()))
        self._show_levels(first)
        for before, sample in pairwise(recording.samples):
            while notes and notes[-1].time < sample.time:
                self._take(notes.pop())
            if before.time in recording.gaps:
                self._show_gap(before)
            else:
                self._join(before, sample)
                self._follow_move(before, sample)
            self._show_levels(sample)
        last = recording.samples[-1]
        self._end_rest(last.time)
        if last.time in recording.gaps:
            self._show_gap(last)
        while notes:
            note = notes.pop()
            self._take(note._replace(time=min(note.time, self.ended)))

    def _show_levels(self, sample: Sample) -> None:
        self._show_state(sample.time, str(sample.state))
        self._pins_changed(PinsChanged(sample.time, sample.inputs, sample.outputs))

    def _show_state(self, time: int, state: str) -> None:
        if state != self._shown_state:
            self._shown_state = state
            self.states.add((time, state))

    def _show_gap(self, last: Sample) -> None:
        self._end_rest(last.time)
        self._end_move(last.time, completed=False)
        self._show_state(last.time, _NO_LINK)
        self._pins_changed(PinsChanged(last.time, 0, 0))

    def _join(self, before: Sample, sample: Sample) -> None:
        """Samples that are all alike make one piece."""
        if before[1:4] == sample[1:4]:
            self._rest = self._rest or before
        else:
            self._end_rest(before.time)
            self._add_line(before, sample)

    def _end_rest(self, time: int) -> None:
        if rest := self._rest:
            self._rest = None
            self._add_line(rest, rest._replace(time=time))

    def _add_line(self, first: Sample, last: Sample) -> None:
        if duration := last.time - first.time:
            speed = (last.position - first.position) * SECOND / duration
            path = (float(first.position), speed, 0.0, 0.0, 1.0)
            currents, velocities = (first.current, last.current), (first.velocity, last.velocity)
            self.motion.add(Piece(first.time, duration, *path, *currents, *INT32_RANGE, velocities))

    def _follow_move(self, before: Sample, sample: Sample) -> None:
        if sample.time == before.time:
            return
        if not rests(before, sample, self._tolerance):
            if not self._move:
                self._open_move(Move(before.time, before.position, "onwards", ()))
        elif self._move:
            self._move.goal = f"to {sample.position}"
            self._end_move(before.time, completed=sample.state.powered)

    def _take(self, note: Note) -> None:
        time, kind, text = note
        if kind in ("print", "backlog"):
            earlier = "(earlier) " if kind == "backlog" else ""
            self.prints.add(Entry(time, "print", shorten(earlier + text), ()))
        elif kind in _KINDS:
            self.fault_count += kind == "fault"
            if _KINDS[kind] != "note":
                self._keep_detail()
            self.notices.add(Entry(time, _KINDS[kind], shorten(f"{kind}: {text}".rstrip(": ")), ()))


def _describe(recording: Recording) -> str:
    setup = recording.setup
    title = setup.model.title if setup.model else "drive"
    firmware = f", {setup.firmware.name} firmware" if setup.firmware else ""
    rate = f", {recording.rate}" if recording.is_sampled else ""
    return f"{_ORIGINS.get(setup.origin, 'recorded')} {title}{firmware}{rate}"
