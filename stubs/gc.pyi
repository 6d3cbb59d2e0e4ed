"""Controls the garbage collector, which frees unused memory and pauses the script to do so."""

def collect() -> None:
    """Free unused memory now. Call it at a moment when a pause does no harm."""

def disable() -> None:
    """Stop automatic collection. A full heap then raises `MemoryError`; `collect` still works."""

def enable() -> None:
    """Resume automatic collection."""

def isenabled() -> bool:
    """True while collection is automatic."""

def mem_alloc() -> int:
    """The bytes of heap in use, with garbage that has not been collected."""

def mem_free() -> int:
    """The bytes of heap that are free. Collect first for a figure that you can compare.

    ```python
    gc.collect()
    print(gc.mem_free())
    ```
    """

def threshold(amount: int = ..., /) -> int | None:
    """Collect whenever `amount` more bytes have been allocated; -1: only when the heap is full.

    Without an argument, returns the setting.
    """
