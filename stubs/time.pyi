"""Waits, and measures intervals. The drive has no calendar: no `time()`, no `localtime()`.

Ticks wrap at 2^29, so never subtract or compare them: use `ticks_diff` and `ticks_add`.
These misread ticks that were computed from a value of 2^29 or more.
"""

def sleep(seconds: int, /) -> None:
    """Wait for whole seconds; for less, use `sleep_ms`. A move goes on meanwhile."""

def sleep_ms(ms: int, /) -> None:
    """Wait for `ms` milliseconds. A move goes on meanwhile."""

def sleep_us(us: int, /) -> None:
    """Wait for `us` microseconds. A move goes on meanwhile."""

def ticks_ms() -> int:
    """A millisecond counter that **wraps to 0 after 149 hours** (2^29).

    Use its values only with `ticks_diff` and `ticks_add`.

    ```python
    start = time.ticks_ms()
    elapsed = time.ticks_diff(time.ticks_ms(), start)
    ```
    """

def ticks_us() -> int:
    """A microsecond counter that **wraps to 0 after 537 seconds** (2^29).

    Use its values only with `ticks_diff` and `ticks_add`, for intervals under 268 seconds.
    """

def ticks_add(ticks: int, delta: int, /) -> int:
    """The counter's value `delta` ticks after `ticks`, across the wrap. `delta` may be negative.

    ```python
    deadline = time.ticks_add(time.ticks_ms(), 500)
    while time.ticks_diff(deadline, time.ticks_ms()) > 0:
        time.sleep_ms(1)
    ```
    """

def ticks_diff(end: int, start: int, /) -> int:
    """`end - start`, across the wrap. The later value comes first.

    Right for intervals under 2^28 ticks: 74 hours of `ticks_ms`, 268 seconds of `ticks_us`.
    A longer one turns negative.

    ```python
    start = time.ticks_ms()
    timed_out = time.ticks_diff(time.ticks_ms(), start) > 5000
    ```
    """
