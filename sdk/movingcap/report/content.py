"""Turns recordings into the plain data that the page draws. Times stay in microseconds."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from movingcap.report.excerpt import Excerpt
from movingcap.report.lines import shorten
from movingcap.report.motion import Piece
from movingcap.report.recorder import Entry, Move, Tracks
from movingcap.report.timing import MAX_SITES, Rhythm, Site
from movingcap_shim.runtime.failure import readable
from movingcap_shim.sim.coordinates import INT32_RANGE

FORMAT = 1
MAX_SOURCE_LINES = 40_000

T = TypeVar("T")


class Content:
    """With `thinning` n, it takes one nth of what was recorded."""

    def __init__(self, recorders: Sequence[Tracks], thinning: int) -> None:
        self.losses: list[str] = []
        self._thinning = thinning
        self._sites: dict[Site, int] = {}
        self._prefix = ""
        drives = []
        for number, recorder in enumerate(recorders, 1):
            name = recorder.name or (f"drive {number}" if len(recorders) > 1 else "")
            self._prefix = f"{name}: " if name else ""
            drives.append({"name": shorten(name, 80), **self._drive(recorder)})
        self.data = {
            "format": FORMAT,
            "begin": min((recorder.began for recorder in recorders), default=0),
            "end": max((recorder.ended for recorder in recorders), default=0),
            "drives": drives,
            "files": self._files(recorders),
            "sites": list(self._sites),
        }

    def _drive(self, recorder: Tracks) -> dict[str, Any]:
        width, bands = recorder.motion.outline.coarse(self._thinning)
        if recorder.move_times.overflowed:
            self.losses.append(f"{self._prefix}cycle times cover the first {MAX_SITES} lines")
        moves = recorder.move_times.rows()
        pins = sorted(recorder.pins, key=lambda name: (name.startswith("OUT"), len(name), name))
        names = recorder.names
        labels = {f"IN{pin}": names.input_label(pin) for pin in names.inputs.values()}
        labels |= {f"OUT{pin}": names.output_label(pin) for pin in names.outputs.values()}
        labels = {pin: labels.get(pin, pin) for pin in pins}
        return {
            "description": recorder.description,
            "sampled": recorder.is_sampled,
            "recorded": recorder.recorded and self._drive(recorder.recorded),
            "position": recorder.position,
            "moveCount": recorder.moves.count - recorder.open_ended_count,
            "openEndedCount": recorder.open_ended_count,
            "printCount": recorder.prints.count,
            "faultCount": recorder.fault_count,
            "pieces": self._excerpt("ramps and rests", recorder.motion.pieces, _piece),
            "hours": recorder.hours,
            "bandWidth": width,
            "bands": [[round(value) for value in band] for band in bands],
            "moves": self._excerpt("moves", recorder.moves, self._move),
            "prints": self._excerpt("printed lines", recorder.prints, self._entry),
            "notices": self._excerpt("faults and notes", recorder.notices, self._entry),
            "states": self._excerpt("state changes", recorder.states, list),
            "pins": {
                pin: self._excerpt(f"edges of {pin}", recorder.pins[pin], list) for pin in pins
            },
            "pinLabels": labels,
            "objects": list(recorder.named_values.items()),
            "cycles": [
                *(self._cycle(f"move {goal}", site, rhythm) for site, goal, rhythm in moves),
                *(self._cycle(f"{labels[pin]} high", (), recorder.pulses[pin]) for pin in pins),
            ],
        }

    def _excerpt(self, what: str, excerpt: Excerpt[T], convert: Callable[[T], object]) -> object:
        stretches = excerpt.stretches(self._thinning)
        if skipped := sum(stretch.skipped for stretch in stretches):
            kept = excerpt.count - skipped
            self.losses.append(f"{self._prefix}{kept:,} of {excerpt.count:,} {what} are kept")
        return [{"skipped": gap, "items": list(map(convert, items))} for gap, items in stretches]

    def _site(self, site: Site) -> int | None:
        return self._sites.setdefault(site, len(self._sites)) if site else None

    def _move(self, move: Move) -> list[object]:
        return [move.time, move.end, move.start, move.goal, move.completed, self._site(move.site)]

    def _entry(self, entry: Entry) -> list[object]:
        return [entry.time, entry.kind, entry.text, self._site(entry.site)]

    def _cycle(self, what: str, site: Site, rhythm: Rhythm) -> dict[str, object]:
        return {
            "what": what,
            "site": self._site(site),
            "count": rhythm.count,
            "cutShort": rhythm.cut_short,
            "duration": rhythm.duration.summary(),
            "period": rhythm.period.summary(),
        }

    def _files(self, recorders: Sequence[Tracks]) -> list[dict[str, object]]:
        """The text that ran, whatever the files hold by now."""
        files: dict[str, dict[int, str]] = {}
        for source in (source for recorder in recorders for source in recorder.sources):
            lines = readable(source.data.decode("latin-1")).removesuffix("\n").split("\n")
            for number, text in enumerate(lines, 1):
                path, line = source.locate(number)
                files.setdefault(path, {})[line] = text.removesuffix("\r")
        room = MAX_SOURCE_LINES // self._thinning
        listing: list[dict[str, object]] = []
        for path, texts in files.items():
            if len(texts) > room:
                self.losses.append(f"the first {room:,} lines of {Path(path).name} are kept")
            shown = [(line, shorten(text)) for line, text in sorted(texts.items())[:room]]
            listing.append({"path": path, "name": Path(path).name, "lines": shown})
        return listing


def _piece(piece: Piece) -> list[object]:
    time, duration, position, *slopes, first_current, last_current, lowest, span, measured = piece
    numbers = [round(position, 2), *(float(f"{value:.10g}") for value in slopes)]
    wrap = () if (lowest, span) == INT32_RANGE else (lowest, span)
    compact: list[object] = [int(value) if value.is_integer() else value for value in numbers]
    if measured:
        compact[-1] = measured  # In the place of the velocity's scale.
    return [time, duration, *compact, first_current, last_current, *wrap]
