"""Named tuples. **Not on `base` firmware.** No `deque`, `defaultdict` or `OrderedDict`."""

from typing import Any

def namedtuple(name: str, fields: list[str] | tuple[str, ...] | str, /) -> type[tuple[Any, ...]]:
    """Make a tuple class whose items have names.

    `fields` is a list or tuple. `v13` also takes one string, which it splits at spaces and **not
    at commas**. The class has no `_replace` and no `_fields`.

    ```python
    from collections import namedtuple

    Move = namedtuple("Move", ("position", "velocity"))
    print(Move(180, 360).position)
    ```
    """
