"""Constants, and a view into the interpreter. There is no `native` or `viper`."""

from typing import TypeVar

_T = TypeVar("_T")

def const(value: _T, /) -> _T:
    """Return `value`, marking it as a constant for the reader. It needs its import.

    ```python
    from micropython import const

    SPEED = const(3000)
    ```
    """

def heap_lock() -> None:
    """Forbid allocation until `heap_unlock`: whatever needs memory raises `MemoryError`."""

def heap_unlock() -> None:
    """Allow allocation again after `heap_lock`."""

def mem_info(verbose: object = ..., /) -> None:
    """Print the use of stack and heap to the console. Any argument adds a map of the heap."""

def opt_level(level: int = ..., /) -> int | None:
    """Set the optimisation level for `eval` and `exec`. Without an argument, returns it."""

def qstr_info(verbose: object = ..., /) -> None:
    """Print how much memory interned strings take. Any argument lists them too."""

def stack_use() -> int:
    """The bytes of stack in use. Nothing checks the stack: endless recursion crashes the drive."""
