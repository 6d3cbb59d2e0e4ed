"""The other end of a script's `mcnet` socket."""

from movingcap.testing import arguments
from movingcap.testing.bench import Bench
from movingcap.testing.device import Device
from movingcap_shim.errors import InputError
from movingcap_shim.runtime.network import Role
from movingcap_shim.sim.clock import MILLISECOND

DEFAULT_TIMEOUT_MS = 5000

_BYTES_SHOWN = 200
_RETRY = 5 * MILLISECOND


class Peer:
    """Made by `drive.connect`, `drive.listen` and `drive.udp`."""

    __slots__ = ("_bench", "_channel", "_closed", "_device", "_port")

    def __init__(self, bench: Bench, device: Device, role: Role, port: int) -> None:
        self._bench = bench
        self._device = device
        self._channel = device.open_channel(role, port)
        self._port = port
        self._closed = False

    def __repr__(self) -> str:
        return f"<Peer on port {self._port}>"

    @property
    def connected(self) -> bool:
        return self._channel.connected and not self._closed

    @property
    def pending(self) -> bytes:
        """What has arrived, and `receive` has not taken yet."""
        return bytes(self._channel.received)

    def send(self, data: bytes | str, timeout_ms: float = DEFAULT_TIMEOUT_MS) -> None:
        """Send bytes, or text as UTF-8. Waits only for a connection, or for room in the buffer."""
        rest, timeout = arguments.data(data), arguments.duration("timeout_ms", timeout_ms)
        timeline = self._bench.timeline
        timeline.before_acting()
        self._require_open()
        self._device.let_script_begin()
        deadline = timeline.now + timeout
        while rest := rest[max(0, self._channel.send(rest)) :]:
            if timeline.advancing or timeline.now >= deadline:
                wish = "read what was sent" if self.connected else "connect"
                waited = 0 if timeline.advancing else timeout
                raise self._bench.timeout(f"the script to {wish} on port {self._port}", waited)
            timeline.advance(min(deadline, timeline.now + _RETRY))

    def receive(
        self,
        size: int | None = None,
        *,
        until: bytes | str | None = None,
        timeout_ms: float = DEFAULT_TIMEOUT_MS,
    ) -> bytes:
        """Wait for exactly `size` bytes, for all up to and with `until`, or else for any."""
        timeout = arguments.duration("timeout_ms", timeout_ms)
        if size is not None and until is not None:
            raise InputError("give `size` or `until`, not both.")
        if size is not None:
            arguments.whole_number("size", size, range(1, 1 << 18))
        marker = None if until is None else arguments.data(until)
        if marker == b"":
            raise InputError('`until` cannot be empty. For a line, write until="\\n".')
        timeline, channel = self._bench.timeline, self._channel
        timeline.before_acting()
        self._require_open()

        def ready() -> int:
            if marker:
                found = channel.received.find(marker)
                return found + len(marker) if found >= 0 else 0
            if size:
                return size if len(channel.received) >= size else 0
            return len(channel.received)

        if not ready() and not timeline.wait(ready, timeout):
            awaited = repr(marker) if marker else f"{size} bytes" if size else "data"
            state = "" if self.connected else ", which is not connected"
            got = f"; got only {self.pending[:_BYTES_SHOWN]!r}" if channel.received else ""
            raise self._bench.timeout(f"{awaited} on port {self._port}{state}{got}", timeout)
        data = bytes(channel.received[: ready()])
        del channel.received[: len(data)]
        return data

    def close(self) -> None:
        """Hang up. The script sees its peer go."""
        self._bench.timeline.refuse_in_condition()
        self._closed = True
        self._channel.close()

    def _require_open(self) -> None:
        if self._closed:
            raise InputError(f"the peer on port {self._port} is closed. Open a new one.")
