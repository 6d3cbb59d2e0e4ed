"""Cycle timing, the firmware's version, and the end of the script."""

from typing import Any, NoReturn, type_check_only

@type_check_only
class _Implementation:
    name: str
    """The interpreter's name, "micropython"."""
    version: tuple[int, int, int]
    """The interpreter's version, (1, 9, 4)."""
    platform: str
    """Always "movingcap"."""
    platver: tuple[int, int, int, int]
    """The firmware's version."""

@type_check_only
class _Stream:
    def write(self, text: str | bytes, /) -> int:
        """Send `text` to the console (UDP port 14999), with no line end added."""

    def read(self, size: int = -1, /) -> str:
        """Read console input. No way to send any to the drive is documented."""

    def readline(self, size: int = -1, /) -> str:
        """Read a line of console input. No way to send any to the drive is documented."""

version: str
"""The Python language version, "3.4.0". The firmware's is `implementation.platver`."""
version_info: tuple[int, int, int]
"""The Python language version, (3, 4, 0)."""
implementation: _Implementation
"""The interpreter and the firmware: `name`, `version`, `platform` and `platver`."""
platform: str
"""The platform's name."""
byteorder: str
"""The processor's byte order, "little"."""
stdin: _Stream
"""The console's input."""
stdout: _Stream
"""The console (UDP port 14999), where `print` writes."""
stderr: _Stream
"""The console (UDP port 14999)."""

def exit(code: object = 0, /) -> NoReturn:
    """End the script by raising `SystemExit`. **The axis does not stop**: stop it first.

    ```python
    mc.StopMotion()
    sys.exit()
    ```
    """

def print_exception(exception: BaseException, file: _Stream = ..., /) -> None:
    """Print an exception and its traceback to the console.

    ```python
    try:
        int("x")
    except ValueError as error:
        sys.print_exception(error)
    ```
    """

def exc_info() -> tuple[Any, Any, None]:
    """The type and value of the exception being handled, and None. Else three times None."""

def time() -> int:
    """Milliseconds since power-on. Kept for old scripts.

    **Turns negative after 149 hours**, which breaks any subtraction or comparison. Use
    `time.ticks_ms` with `time.ticks_diff`.
    """

def wait(ms: int, /) -> None:
    """Wait for `ms` milliseconds, 0 to 2^29 - 1. The older form of `time.sleep_ms`.

    The drive does not check the argument: anything but such an integer waits for a wrong time.
    So does one that was computed from a value of 2^29 or more. `time.sleep_ms` is safe.
    """

def cycle_time_ms(period: int, /) -> int:
    """Wait for the end of a fixed cycle of `period` milliseconds, however long the work took.

    Returns the milliseconds that were left, negative if the cycle overran. A period of 0 or less
    restarts the cycle.

    ```python
    sys.cycle_time_ms(0)
    for _ in range(100):
        print(mc.GetActualPos())
        if sys.cycle_time_ms(10) < 0:
            print("too slow")
    ```
    """
