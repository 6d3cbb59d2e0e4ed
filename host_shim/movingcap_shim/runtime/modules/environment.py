"""What the modules need from the drive, simulated or remote, and what they have in common."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from functools import wraps
from typing import Any, Protocol, TypeVar, cast

from movingcap_shim.device.addresses import Address
from movingcap_shim.device.figures import ASSUMED_FIGURES, Figures
from movingcap_shim.device.models import INPUTS, Model
from movingcap_shim.device.quirks import NO_QUIRKS, Quirks
from movingcap_shim.location import Location
from movingcap_shim.refgo.codec import Command
from movingcap_shim.refgo.port import RefGoPort
from movingcap_shim.runtime.language import to_repr
from movingcap_shim.runtime.language.big_integers import WHY_BIG, fits_small, is_big, is_small
from movingcap_shim.runtime.language.objects import NO_KEYWORDS, wrong_count
from movingcap_shim.runtime.loops import LoopWatch
from movingcap_shim.runtime.network import Channel, Network
from movingcap_shim.runtime.scheduler import Pace
from movingcap_shim.sim.commands import Objects
from movingcap_shim.sim.events import Journal

Function = TypeVar("Function", bound=Callable[..., Any])
Spy = Callable[[str, Callable[..., Any]], Callable[..., Any]]
"""Takes a name such as `mcdrive.ChkReady` and its function, and gives what the script calls."""


class Hardware(Objects, Protocol):
    """The waist, and shortcuts for what scripts poll."""

    model: Model
    journal: Journal

    @property
    def statusword(self) -> int: ...

    @property
    def inputs(self) -> int: ...

    @property
    def read_position(self) -> Callable[[], int]: ...

    def holds(self, address: Address, value: int) -> bool:
        """Whether it is certain that writing this would change nothing."""

    def continue_motion(self) -> None: ...

    def send_emergency(self, code: int, register: int, number: int) -> None: ...


@dataclass(frozen=True)
class Platform:
    drive: Hardware
    run_refgo: Callable[[str, Command], str | None]
    """Takes a command's text and its parsed form, and gives the answer line."""
    refgo_port: RefGoPort | None
    """None where the script cannot tap the port."""
    network: Network
    address: str
    powered_on_at: int
    """The clock's time at which the ticks were 0."""
    spy: Spy | None = None
    quirks: Quirks = NO_QUIRKS
    figures: Figures = ASSUMED_FIGURES


class Poll(IntEnum):
    """What a script can wait for, apart from objects. The numbers 1 to 10 are the inputs."""

    READY = 0
    ERROR = 11
    REFGO = 12
    NETWORK = 13


@dataclass
class Environment:
    platform: Platform
    pace: Pace
    watch: LoopWatch
    here: Callable[[], Location | None]
    write: Callable[[str], None]
    format_exception: Callable[[BaseException], str]
    polls: list[int] = field(default_factory=lambda: [-1] * (max(Poll) + 1))
    """When each was last asked for. It explains a script that is stuck."""
    reads: dict[Address, int] = field(default_factory=dict)
    """When each object was last read. The position is left out, for speed."""
    input_polls: list[int] = field(default_factory=lambda: [-1] * (max(INPUTS) + 1))
    """A single look at an input is no wait, so `polls` has the time before this one."""
    channels: list[Channel] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.watch.notes += (self.polls, self.reads, self.input_polls)

    def spend(self, duration: int | None = None) -> None:
        """By default, the time of one call."""
        clock = self.pace.clock
        then = clock.now + (self.platform.figures.call_time if duration is None else duration)
        if then < clock.due:
            clock.now = then
        else:
            self.pace.wait_until(then)

    def change(self) -> None:
        """Announce that the call under way changes something."""
        self.watch.touched = True
        self.pace.before_change()

    def located(self, function: Callable[..., Any], *arguments: object) -> Any:
        """Call it so that its moves and warnings carry the script's line."""
        journal = self.platform.drive.journal
        journal.location = self.here()
        try:
            return function(*arguments)
        finally:
            journal.location = None

    def warn(self, message: str) -> None:
        self.located(self.platform.drive.journal.warn, message)

    def acting(
        self, function: Function, is_idle: Callable[..., bool] | None = None, if_idle: object = None
    ) -> Function:
        """For functions that change something, and never wait.

        `is_idle` may know from the arguments that this call would not. It then gives `if_idle`.
        """
        most = function.__code__.co_argcount
        least = most - len(function.__defaults__ or ())

        @wraps(function)
        def act(*arguments: object, **keywords: object) -> Any:
            if keywords or not least <= len(arguments) <= most:
                raise TypeError(
                    NO_KEYWORDS if keywords else wrong_count(least, most, len(arguments))
                )
            self.spend()
            if is_idle and is_idle(*arguments):
                return if_idle
            self.change()
            return self.located(function, *arguments)

        return cast(Function, act)


def small_int(value: object, name: str) -> int:
    """The drive does not check such an argument, and would act on garbage. So we refuse it."""
    if is_small(value):
        return value
    reason = f". {WHY_BIG}" if is_big(value) and fits_small(value) else ""
    raise TypeError(
        f"{name} must be a small integer, not {to_repr(value)[:40]}; "
        f"the drive would silently use a garbage value{reason}"
    )


def members(*functions: Callable[..., Any]) -> dict[str, object]:
    return {function.__name__: function for function in functions}
