"""Ends runaway allocation with a MemoryError.

The drive's heap is unknown. These limits are ours, and lie far above it. Where a profile gives the
heap, no single value may have more items than that has bytes.
"""

import gc
import sys
import threading
from collections.abc import Callable
from time import perf_counter, process_time, thread_time
from types import FrameType

from movingcap_shim.runtime.language.names import is_own
from movingcap_shim.runtime.language.process_memory import resident_bytes

MAX_ITEMS = 1 << 21
"""In one string, list or tuple."""
MAX_GROWING_ITEMS = 1 << 20
"""In a list, tuple or dict that goes on growing."""
MAX_GROWING_TEXT = 1 << 18
"""Less, since each addition copies the whole string."""
MAX_BITS = 1 << 17
"""In one integer."""
MAX_GROWTH = 64 << 20
"""Bytes by which a script may make the process grow."""
FEW_ITEMS = 2048
"""Smaller values need no `reserve`."""
FIRST_ADDRESS = 0x20001000

_GRACE = 16 << 20
"""For a script that handles the error: freed memory does not always leave the process."""
_MEASURE_EVERY = 0.004
_BATCHES_PER_SEARCH = 1024
_SEARCH_DEPTH = 4
_SEARCH_WIDTH = 200
_CLOCK_GRAIN = 0.02
_BLOCK = 16
_SIZED = (str, bytes, list, tuple, dict)
_FULL = "memory allocation failed, the heap is full"


class _Meter(threading.local):
    """Each script has a thread of its own."""

    def __init__(self) -> None:
        self.measure_at = 0.0
        self.long_items = (0, 0)
        """At the last two searches."""
        self.before: tuple[int, float, float] | None = None
        self.growth = 0
        self.limit = MAX_GROWTH
        self.most_items = MAX_ITEMS
        self.addresses: dict[int, int] = {}


_meter = _Meter()


def start_afresh(heap_size: int | None) -> None:
    vars(_meter).update(vars(_Meter()), most_items=min(MAX_ITEMS, heap_size or MAX_ITEMS))


def address(value: object) -> int:
    """Stands in for `id`, and is the same in each run."""
    known = _meter.addresses
    return known.setdefault(id(value), FIRST_ADDRESS + _BLOCK * len(known))


def reserve(items: int) -> None:
    """Call before making a value of this length."""
    if items > FEW_ITEMS:
        if items > _meter.most_items:
            raise MemoryError(f"memory allocation failed, allocating {min(items, 1 << 32)} bytes")
        _check_growth()


def reserve_bits(bits: int) -> None:
    if bits > MAX_BITS:
        raise MemoryError(f"memory allocation failed, allocating {min(bits // 8, 1 << 32)} bytes")


def heap_checker() -> Callable[[int], None]:
    """Its result notices gradual growth. Call it from loops, with the time since in batches."""
    unsearched, measure_at = 0, 0.0

    def check(batches: int) -> None:
        nonlocal unsearched, measure_at
        unsearched += batches
        if unsearched >= _BATCHES_PER_SEARCH:
            unsearched = 0
            _search_for_giants(sys._getframe())
        if perf_counter() >= measure_at:
            _check_growth()
            measure_at = _meter.measure_at
            unsearched += _BATCHES_PER_SEARCH // 16  # Slow passes are a reason to search soon.

    return check


def _check_growth() -> None:
    now, meter = perf_counter(), _meter
    if now < meter.measure_at:
        return
    _measure(meter)
    if meter.growth > meter.limit:
        meter.limit = min(meter.growth + _GRACE // 8, MAX_GROWTH + _GRACE)
        raise MemoryError(_FULL)
    meter.measure_at = now + _MEASURE_EVERY


def _measure(meter: _Meter) -> None:
    size, own_time, all_time = reading = resident_bytes(), thread_time(), process_time()
    if meter.before:
        grown, own = size - meter.before[0], own_time - meter.before[1]
        others = all_time - meter.before[2] - own
        # What a test or a server allocates between the script's turns is not the script's.
        if grown < 0 or others <= max(own, _CLOCK_GRAIN):
            meter.growth = max(0, meter.growth + grown)
    meter.before = reading


def _search_for_giants(frame: FrameType | None) -> None:
    """A value that gains a little in each pass makes a script crawl long before memory is short."""
    while frame and not is_own(next(iter(frame.f_builtins), None)):
        frame = frame.f_back
    if not frame:
        return
    scopes = (frame.f_locals, frame.f_globals)
    level = [value for scope in scopes for key, value in scope.items() if not is_own(key)]
    long_items = 0
    for _ in range(_SEARCH_DEPTH):
        holders = []
        for value in level[:_SEARCH_WIDTH]:
            if type(value) is int:
                reserve_bits(value.bit_length())
            elif issubclass(type(value), _SIZED):
                is_text = type(value) in (str, bytes)
                if len(value) > (MAX_GROWING_TEXT if is_text else MAX_GROWING_ITEMS):
                    long_items += len(value)
                elif len(value) <= _SEARCH_WIDTH:
                    holders.append(value)
            elif type(type(value)) is not type:
                holders.append(value)
        level = gc.get_referents(*(each for each in holders if not isinstance(each, type)))
    earlier, before = _meter.long_items
    _meter.long_items = before, long_items
    if 0 < earlier < before < long_items:
        raise MemoryError(_FULL)
