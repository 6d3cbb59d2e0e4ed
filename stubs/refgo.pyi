"""Runs RefGo text commands, and adds your own commands to TCP port 10001.

Arguments are positional only. This module replaces `mccom`.
"""

from typing import Any

def cmd(text: str, /) -> Any:
    """Run one RefGo command, without a line end. Motion commands **enable and move the axis**.

    Returns an `int` for `TS`, `TP` and `TPSR`; otherwise the answer as a `str`, or None if there
    is none. `TPSR`'s hex digits are misread as decimal: use `mcdrive.ReadStatusword` instead.

    ```python
    refgo.cmd("G%d" % 360)
    moving = refgo.cmd("TS") == 2
    ```
    """

def open(mode: int, /) -> int:
    """Start to receive the commands that arrive on TCP port 10001. Returns 0 on success.

    | `mode` | `read` gets | The drive itself answers |
    |---|---|---|
    | 1 | Every command | Those it knows |
    | 2 | Unknown commands | Those it knows |
    | 3 | Every command | None |

    ```python
    refgo.open(2)
    ```
    """

def read() -> str | None:
    """The next command without its CR, or None. Does not wait. Call `open` first.

    ```python
    command = refgo.read()
    if command == "PING":
        refgo.write(command + "\\r\\nPONG\\r\\n>")
    ```
    """

def write(text: str, /) -> int:
    """Send `text` to the client as it is. Returns 0 on success.

    Nothing is added: write the echo, the line ends and the prompt `>` yourself.

    ```python
    refgo.write("PING\\r\\nPONG\\r\\n>")
    ```
    """

def close(index: int, /) -> None:
    """Stop receiving commands, and leave the port to the drive.

    ```python
    refgo.close(0)
    ```
    """
