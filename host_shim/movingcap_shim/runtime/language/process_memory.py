"""How much memory this process takes."""

import sys
from functools import cache

if sys.platform == "win32":
    import ctypes
    from collections.abc import Callable

    class _Counters(ctypes.Structure):
        _fields_ = (
            ("size", ctypes.c_uint32),
            ("page_faults", ctypes.c_uint32),
            ("peak_working_set", ctypes.c_size_t),
            ("working_set", ctypes.c_size_t),
            ("others", ctypes.c_size_t * 6),
        )

    @cache
    def _query() -> Callable[..., int]:
        return ctypes.WinDLL("kernel32").K32GetProcessMemoryInfo

    def resident_bytes() -> int:
        counters, this_process = _Counters(), ctypes.c_void_p(-1)
        _query()(this_process, ctypes.byref(counters), ctypes.sizeof(counters))
        return int(counters.working_set)

else:
    import resource
    from pathlib import Path

    @cache
    def _statistics() -> Path | None:
        path = Path("/proc/self/statm")
        return path if path.exists() else None

    def resident_bytes() -> int:
        if path := _statistics():
            return int(path.read_bytes().split()[1]) * resource.getpagesize()
        # Only the peak is known here. It still rises with a script that never stops growing.
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        return peak if sys.platform == "darwin" else peak * 1024
