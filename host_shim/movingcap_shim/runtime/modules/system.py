"""`sys` and `time`. Polling loops sleep the same time again and again, so it is checked once."""

import sys
from types import SimpleNamespace
from typing import NoReturn

from movingcap_shim.device.firmware import TICKS_PERIOD, Firmware
from movingcap_shim.runtime.language import buffer, characters, machine_int, make_module
from movingcap_shim.runtime.language.big_integers import MISREAD, WHY_BIG, is_big, is_small
from movingcap_shim.runtime.language.objects import exception_class
from movingcap_shim.runtime.modules.environment import Environment, members, small_int
from movingcap_shim.sim.clock import MILLISECOND, SECOND

_HALF_PERIOD = TICKS_PERIOD // 2


class _Console:
    def __init__(self, environment: Environment) -> None:
        self._environment = environment

    def write(self, text: object, /) -> int:
        data = characters(buffer(text))
        self._environment.write(data)
        return len(data)

    def read(self, size: object = -1, /) -> str:
        self._environment.warn("console input is not simulated: it reads as empty")
        return ""

    readline = read


def make_sys(environment: Environment, firmware: Firmware) -> object:
    clock, wait_until = environment.pace.clock, environment.pace.wait_until
    watch, powered_on_at = environment.watch, environment.platform.powered_on_at

    checked: object = 0
    duration = 0

    def wait(ms: object, /) -> None:
        nonlocal checked, duration
        if ms is not checked:
            length = small_int(ms, "the time") * MILLISECOND
            if length < 0:
                environment.warn(
                    f"sys.wait got the negative time {ms}. "
                    "It returns at once here; what the drive does is not known"
                )
            checked, duration = ms, max(0, length)
        then = clock.now + duration
        if then < clock.due:
            clock.now = then
        else:
            wait_until(then)

    def time() -> int:
        environment.spend()
        shifted = ((clock.now - powered_on_at) // MILLISECOND + TICKS_PERIOD) % (2 * TICKS_PERIOD)
        watch.touched = True
        return shifted - TICKS_PERIOD

    def cycle_time_ms(period: object, /) -> int:
        """Assumption A20: the first call starts the cycle, and an overrun starts it afresh."""
        length = machine_int(period) * MILLISECOND
        environment.spend()
        if length <= 0:
            watch.cycle_end = clock.now
            return 0
        left = length if watch.cycle_end is None else watch.cycle_end + length - clock.now
        end = clock.now + max(0, left)
        environment.spend(end - clock.now)
        watch.cycle_end = end
        whole = -(-left // MILLISECOND)
        return min(-1, whole) if left < 0 else whole

    def exit(code: object = None, /) -> NoReturn:
        raise SystemExit() if code is None else SystemExit(code)

    def print_exception(exception: object, file: object = None, /) -> None:
        if not isinstance(exception, BaseException):
            raise TypeError("not an exception")
        environment.write(environment.format_exception(exception))

    def exc_info() -> tuple[object, object, None]:
        error = sys.exception()
        return None if error is None else exception_class(type(error)), error, None

    console = _Console(environment)
    return make_module(
        "sys",
        {
            **members(wait, time, cycle_time_ms, exit, print_exception, exc_info),
            **dict.fromkeys(("stdin", "stdout", "stderr"), console),
            "version": "3.4.0",
            "version_info": (3, 4, 0),
            "implementation": SimpleNamespace(
                name="micropython",
                version=(1, 9, 4),
                platform="movingcap",
                platver=firmware.version,
            ),
            "platform": "movingcap",
            "byteorder": "little",
        },
    )


def make_time(environment: Environment) -> object:
    clock, wait_until = environment.pace.clock, environment.pace.wait_until
    watch, powered_on_at = environment.watch, environment.platform.powered_on_at
    spend = environment.spend

    checked: object = 0
    duration = 0

    def sleep_ms(ms: object, /) -> None:
        nonlocal checked, duration
        if ms is not checked:
            checked, duration = ms, max(0, machine_int(ms)) * MILLISECOND
        then = clock.now + duration
        if then < clock.due:
            clock.now = then
        else:
            wait_until(then)

    def sleep(seconds: object, /) -> None:
        spend(max(0, machine_int(seconds)) * SECOND)

    def sleep_us(us: object, /) -> None:
        spend(max(0, machine_int(us)))

    def ticks(unit: int) -> int:
        spend()
        watch.touched = True
        return (clock.now - powered_on_at) // unit % TICKS_PERIOD

    def ticks_ms() -> int:
        return ticks(MILLISECOND)

    def ticks_us() -> int:
        return ticks(1)

    def as_ticks(value: object) -> int:
        if is_small(value):
            return value
        if not is_big(value):
            return small_int(value, "ticks")
        if -TICKS_PERIOD <= value < TICKS_PERIOD:
            environment.warn(f"the drive misreads these ticks, and gives no error. {WHY_BIG}")
        else:
            environment.warn(
                f"ticks are below {TICKS_PERIOD}. For a larger number the drive gives a "
                "meaningless result, and no error. Add to ticks with ticks_add()"
            )
        return MISREAD

    def ticks_add(ticks: object, delta: object, /) -> int:
        return (as_ticks(ticks) + machine_int(delta)) % TICKS_PERIOD

    def ticks_diff(end: object, start: object, /) -> int:
        plain = as_ticks(end) - as_ticks(start)
        return (plain + _HALF_PERIOD) % TICKS_PERIOD - _HALF_PERIOD

    return make_module(
        "utime", members(sleep, sleep_ms, sleep_us, ticks_ms, ticks_us, ticks_add, ticks_diff)
    )
