"""Position, velocity and current over time: exact where there is room, and in outline always."""

from math import ceil, inf
from typing import NamedTuple

from movingcap.report.excerpt import Excerpt
from movingcap_shim.sim.clock import MILLISECOND, SECOND
from movingcap_shim.sim.course import Course

MAX_PIECES = 12_000
MAX_BANDS = 4096


class Piece(NamedTuple):
    """A polynomial in the user's units and seconds, from `time` up to the next piece."""

    time: int
    duration: int
    position: float
    speed: float
    acceleration: float
    jerk: float
    velocity_scale: float
    """606Ch for each position unit per second."""
    first_current: int
    last_current: int
    lowest: int
    span: int
    """Positions wrap within this range."""
    velocities: tuple[int, int] | None = None
    """The first and the last, where they were measured and do not follow from the position."""

    def at(self, time: int) -> tuple[float, float]:
        """The position, not yet wrapped, and the velocity."""
        start, _, p, v, a, j, scale, _, _, _, _, measured = self
        t = (time - start) / SECOND
        if measured:
            first, last = measured
            return p + t * v, first + (last - first) * (time - start) / self.duration
        return p + t * (v + t * (a / 2 + t * j / 6)), (v + t * (a + t * j / 2)) * scale


class Outline:
    """The least and the greatest of each signal, in bands that widen as the run goes on."""

    def __init__(self) -> None:
        self.width = MILLISECOND
        self.bands: list[list[float]] = []

    def add(self, piece: Piece) -> None:
        time, end = piece.time, piece.time + piece.duration
        while end > self.width * MAX_BANDS:
            self.width, self.bands = 2 * self.width, _pair_up(self.bands)
        currents = sorted((piece.first_current, piece.last_current))
        position, velocity = piece.at(time)
        while time < end:
            index = time // self.width
            time = min(end, (index + 1) * self.width)
            next_position, next_velocity = piece.at(time)
            while len(self.bands) <= index:
                self.bands.append([inf, -inf] * 3)
            low, high = _wrapped_range(position, next_position, piece)
            band = self.bands[index]
            band[:] = (
                min(band[0], low),
                max(band[1], high),
                min(band[2], velocity, next_velocity),
                max(band[3], velocity, next_velocity),
                min(band[4], currents[0]),
                max(band[5], currents[1]),
            )
            position, velocity = next_position, next_velocity

    def coarse(self, thinning: int) -> tuple[int, list[list[float]]]:
        width, bands = self.width, self.bands
        while width < self.width * thinning:
            width, bands = 2 * width, _pair_up(bands)
        return width, [band if band[0] < inf else [] for band in bands]


def _pair_up(bands: list[list[float]]) -> list[list[float]]:
    return [
        [
            (max if column % 2 else min)(values)
            for column, values in enumerate(zip(*bands[first : first + 2], strict=True))
        ]
        for first in range(0, len(bands), 2)
    ]


def _wrapped_range(one: float, other: float, piece: Piece) -> tuple[float, float]:
    low, high = (one, other) if one < other else (other, one)
    turns = (low + 0.5 - piece.lowest) // piece.span * piece.span
    if high - turns + 0.5 >= piece.lowest + piece.span:
        return piece.lowest, piece.lowest + piece.span - 1
    return low - turns, high - turns


class Motion:
    def __init__(self) -> None:
        self.pieces: Excerpt[Piece] = Excerpt(MAX_PIECES)
        self.outline = Outline()

    def add(self, piece: Piece) -> None:
        self.pieces.add(piece)
        self.outline.add(piece)


class CourseFollower(Motion):
    def __init__(self, time: int, course: Course) -> None:
        super().__init__()
        self._since = time
        self._course = course

    def follow(self, time: int, course: Course) -> None:
        self.advance(time)
        self._course = course

    def advance(self, until: int) -> None:
        """Take down the present course up to this time."""
        course = self._course
        trajectory = course.trajectory
        zero, unit, velocity_unit, _, lowest, span = course.coordinates
        while self._since < until:
            time = self._since
            _, last, _, _, _, jerk = trajectory.segment_at(time)
            end = min(until, max(time + 1, trajectory.start + ceil(last * SECOND)))
            position, speed, acceleration = trajectory.at(time)
            piece = Piece(
                time,
                end - time,
                (position - zero) / unit,
                speed / unit,
                acceleration / unit,
                jerk / unit,
                unit / velocity_unit,
                course.current(min(time + 1, end - 1)),
                course.current(end - 1),
                lowest,
                span,
            )
            self.add(piece)
            self._since = end
