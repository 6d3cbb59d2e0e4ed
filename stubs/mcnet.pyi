"""TCP and UDP sockets that behave like a serial port. Arguments are positional only."""

from typing import Any

from _typeshed import ReadableBuffer

class McNet:
    """One socket. It accepts, connects and reconnects by itself, and closes when the script stops.

    | `settings` | Socket |
    |---|---|
    | `SERVER:port`, `SERVER:ip:port` | TCP server, for one client at a time |
    | `host:port` | TCP client |
    | `UDP:port` | UDP server |
    | `UDP:ip:port` | UDP to that peer |

    ```python
    net = mcnet.McNet("SERVER:5000")
    data = net.read()
    if data:
        net.write(data)
    ```
    """

    def __init__(self, settings: str, /) -> None:
        """Open `SERVER:port`, `SERVER:ip:port`, `host:port`, `UDP:port` or `UDP:ip:port`.

        Raises `OSError` if that fails. It does not wait for a peer: see `is_connected`.
        """

    def open(self, settings: str, /) -> bool:
        """Open the socket again, with settings as for `McNet`. Returns True on success."""

    def close(self) -> None:
        """Close the socket. To drop a server's client, close it and `open` it again."""

    def is_open(self) -> bool:
        """True while the socket is open, with or without a peer."""

    def is_connected(self) -> bool:
        """True while a TCP peer is connected. A UDP socket counts as connected while it is open."""

    def write(self, data: ReadableBuffer | str, /) -> int:
        """Send `data`. Returns the bytes written, **which can be fewer**, or a negative error."""

    def read(self, size: int = 0, /) -> Any:
        """Up to `size` received bytes, or all for 0. **None** if there are none; does not wait.

        Returns `bytes`, or `str` in text mode (`set_line_mode`). TCP can split and join messages.
        There is no `decode`: use `str(data, "utf-8")`.

        ```python
        data = net.read(64)
        if data:
            print(len(data), "bytes")
        ```
        """

    def set_line_mode(
        self, text_mode: int, start: int, end: int, min_len: int, max_len: int, timeout_ms: int, /
    ) -> int:
        """Define the frames that `readline` returns. Returns 0, or a negative error.

        - `text_mode`: above 0, every read returns `str` instead of `bytes`.
        - `start`, `end`: the markers as byte values (13, not "\\r"), or 0 for none.
        - `min_len`, `max_len`: bytes with the markers, or 0 for no limit. An end marker before
          `min_len` counts as data.
        - `timeout_ms`: how long `readline` waits, 0 to 60000.

        ```python
        net.set_line_mode(1, 0, 13, 0, 80, 100)  # text that ends in CR
        ```
        """

    def readline(self) -> Any:
        """One frame **with its markers**, or None after the timeout. See `set_line_mode`.

        Returns `bytes`, or `str` in text mode. The script does nothing else while it waits.

        ```python
        line = net.readline()
        if line:
            print(line.strip())
        ```
        """

    def read_until(self, expected: str | bytes = "\n", size: int = 0, /) -> Any:
        """The data through `expected`, or `size` bytes (0: no limit), or what there is; else None.

        Returns `bytes`, or `str` in text mode. It can be **part of a line**: test how it ends.
        """

    def in_waiting(self) -> int:
        """The number of received bytes that have not been read."""

    def reset_input_buffer(self) -> None:
        """Discard the received bytes that have not been read."""
