"""Keeps what a run printed, moved and warned of, within fixed bounds."""

from collections import deque
from dataclasses import dataclass
from itertools import chain

from movingcap_shim.location import Location
from movingcap_shim.sim.events import (
    Event,
    Journal,
    MoveEnded,
    MoveStarted,
    PeerAnswered,
    Printed,
    Warned,
)

MAX_MOVES = 10_000
MAX_ANSWERS = 10_000
"""The last are kept."""
MAX_OUTPUT = 2_000_000
"""Characters. Of these and of the moves, the first and the last half are kept."""


@dataclass(slots=True)
class Move:
    start_time: int
    start: int
    target: int
    location: Location | None
    end_time: int | None = None
    """When the trajectory ended, or was cut short."""
    completed: bool = False


class Record:
    def __init__(self, journal: Journal) -> None:
        self.warnings: list[Warned] = []
        self.answers: deque[PeerAnswered] = deque(maxlen=MAX_ANSWERS)
        self.move_count = 0
        self.output_length = 0
        self._first_moves: list[Move] = []
        self._last_moves: deque[Move] = deque(maxlen=MAX_MOVES // 2)
        self._first_output = ""
        self._last_output: list[str] = []
        self._last_length = 0
        journal.subscribe(self._note)

    @property
    def moves(self) -> list[Move]:
        return [*self._first_moves, *self._last_moves]

    @property
    def stdout(self) -> str:
        self._compact()
        tail = self._last_output[0]
        if self.output_length > MAX_OUTPUT:
            return f"{self._first_output}\n[...]\n{tail}"
        return self._first_output + tail

    def last_output(self, length: int) -> str:
        """The end of `stdout`, at a cost that does not grow with the rest."""
        pieces = []
        for piece in chain(reversed(self._last_output), [self._first_output]):
            if length <= 0:
                break
            pieces.append(piece[-length:])
            length -= len(piece)
        return "".join(reversed(pieces))

    def forget_the_past(self) -> None:
        """All but the warnings, and a move that is under way."""
        self._first_moves = [move for move in self.moves[-1:] if move.end_time is None]
        self.move_count = len(self._first_moves)
        self._last_moves.clear()
        self.answers.clear()
        self._first_output, self._last_output = "", []
        self.output_length = self._last_length = 0

    def losses(self) -> list[str]:
        """What did not fit."""
        losses = []
        if self.move_count > MAX_MOVES:
            half = MAX_MOVES // 2
            losses.append(f"of {self.move_count} moves, only the first and last {half} are kept")
        if self.output_length > MAX_OUTPUT:
            losses.append(
                f"of {self.output_length} printed characters, only the first and last "
                f"{MAX_OUTPUT // 2} are kept"
            )
        return losses

    def _note(self, event: Event) -> None:
        if type(event) is MoveStarted:
            self.move_count += 1
            moves = self._first_moves if self.move_count <= MAX_MOVES // 2 else self._last_moves
            moves.append(Move(*event))
        elif type(event) is MoveEnded:
            move = (self._last_moves or self._first_moves)[-1]
            move.end_time, move.completed = event.time, event.completed
        elif type(event) is Printed:
            self.output_length += len(event.text)
            self._last_output.append(event.text)
            self._last_length += len(event.text)
            if self._last_length > MAX_OUTPUT // 8:
                self._compact()
        elif type(event) is Warned:
            self.warnings.append(event)
        elif type(event) is PeerAnswered:
            self.answers.append(event)

    def _compact(self) -> None:
        text, half = "".join(self._last_output), MAX_OUTPUT // 2
        room = half - len(self._first_output)
        self._first_output += text[:room]
        self._last_output, self._last_length = [text[room:][-half:]], 0
