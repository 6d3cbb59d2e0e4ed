"""What the modules' functions do when a pass is rehearsed. See `runtime/loops`.

Most are simply called, in a dry run: that ends as soon as one is about to change something, or to
warn. Only the clocks and the position need a second form, which gives a drift.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from movingcap_shim.device import addresses as at
from movingcap_shim.device.firmware import TICKS_PERIOD
from movingcap_shim.runtime.language.big_integers import is_small
from movingcap_shim.runtime.loops.drift import Drift, Reading
from movingcap_shim.runtime.loops.rehearsal import Rehearsal, StandIn
from movingcap_shim.runtime.modules.environment import Environment
from movingcap_shim.sim.clock import MILLISECOND, DryRunEnded
from movingcap_shim.sim.drive import SimulatedDrive

Call = Callable[..., Any]

_WITH_UNANNOUNCED_EFFECTS = frozenset(
    {"sys.exit", "sys.exc_info", "sys.print_exception", "mcnet.McNet.set_line_mode"}
)


def make_stand_ins(environment: Environment, functions: Mapping[str, Call]) -> dict[str, StandIn]:
    """Both are by names such as `mcdrive.ChkReady`."""
    platform, clock, watch = environment.platform, environment.pace.clock, environment.watch
    drive = platform.drive
    if not isinstance(drive, SimulatedDrive):
        return {}

    def ticks(unit: int, lowest: int, rehearsal: Rehearsal) -> Drift:
        environment.spend()
        watch.touched = True
        count = Drift.of(Reading(unit, clock.now - platform.powered_on_at))
        return rehearsal.wrapped(count, lowest, TICKS_PERIOD - lowest)

    def position(rehearsal: Rehearsal) -> Drift | int:
        environment.spend()
        axis = drive.axis
        if not axis.moving:
            return axis.position()
        watch.touched = True
        turning = Drift.of(Reading(axis.sweep(), clock.now))
        *_, lowest, span = axis.coordinates
        return rehearsal.sized(rehearsal.wrapped(turning, lowest, span))

    def read_object(rehearsal: Rehearsal, *address: object) -> Any:
        if all(map(is_small, address)) and address == at.POSITION:
            return position(rehearsal)
        return _called(functions["mcdrive.ReadObject"], rehearsal, *address)

    plain = {
        name: partial(_called_on if name.startswith("mcnet.") else _called, function)
        for name, function in functions.items()
        if name not in _WITH_UNANNOUNCED_EFFECTS
    }
    return {
        **plain,
        "mcdrive.GetActualPos": position,
        "mcdrive.ReadObject": read_object,
        "sys.time": partial(ticks, MILLISECOND, -TICKS_PERIOD),
        "time.ticks_ms": partial(ticks, MILLISECOND, 0),
        "time.ticks_us": partial(ticks, 1, 0),
        "time.ticks_add": partial(_on_ticks, functions["time.ticks_add"], 1, 0),
        "time.ticks_diff": partial(_on_ticks, functions["time.ticks_diff"], -1, -TICKS_PERIOD // 2),
    }


def _called(function: Call, rehearsal: Rehearsal, *arguments: object) -> Any:
    return function(*map(rehearsal.scalar, arguments))


def _called_on(method: Call, rehearsal: Rehearsal, socket: object, *arguments: object) -> Any:
    return method(socket, *map(rehearsal.scalar, arguments))


def _on_ticks(
    function: Call, sign: int, lowest: int, rehearsal: Rehearsal, left: Any, right: Any
) -> Any:
    """A sum or difference that wraps. The drive misreads a big integer here."""
    if Drift not in (type(left), type(right)):
        return _called(function, rehearsal, left, right)
    if not all(
        is_small(each) or (type(each) is Drift and not each.is_big) for each in (left, right)
    ):
        raise DryRunEnded
    total = (left if type(left) is Drift else Drift.fixed(left)).plus(right, sign)
    return rehearsal.sized(rehearsal.wrapped(total, lowest, TICKS_PERIOD))
