"""`mcnet`."""

from movingcap_shim.device.quirks import HIDDEN_DISCONNECT
from movingcap_shim.runtime.language import buffer, characters, machine_int, make_module
from movingcap_shim.runtime.modules.environment import Environment, Poll
from movingcap_shim.runtime.modules.framing import LineMode
from movingcap_shim.runtime.network import Channel, Endpoint, Role
from movingcap_shim.sim.clock import MILLISECOND

MAX_SOCKETS = 64
"""Our own limit. The drive's is unknown."""

_FAILED = -1
_TOO_MANY_FILES = 24


class _Socket:
    def __init__(self, environment: Environment) -> None:
        self.environment = environment
        self.channel: Channel | None = None
        self.endpoint: Endpoint | None = None
        self.mode = LineMode()

    def open(self, settings: str) -> None:
        environment = self.environment
        self.close()
        try:
            endpoint = Endpoint.parse(settings)
        except OSError:
            environment.warn(
                f"{settings[:60]!r} is not SERVER:port, SERVER:ip:port, host:port, UDP:port "
                "or UDP:ip:port"
            )
            raise
        if len(environment.channels) >= MAX_SOCKETS:
            raise OSError(_TOO_MANY_FILES)
        platform = environment.platform
        self.channel = environment.located(platform.network.open, endpoint, platform.address)
        assert self.channel
        self.endpoint = endpoint
        if endpoint.role is Role.SERVER:
            self.channel.hides_disconnect = HIDDEN_DISCONNECT in platform.quirks
        environment.channels.append(self.channel)

    def close(self) -> None:
        self.environment.spend()
        self.environment.change()
        if self.channel:
            self.environment.channels.remove(self.channel)
            self.channel.close()
            self.channel = None

    def poll(self) -> bytearray:
        self.environment.spend()
        self.environment.polls[Poll.NETWORK] = self.environment.pace.clock.now
        return self.channel.received if self.channel else bytearray()

    def take(self, received: bytearray, size: int) -> str | bytes | None:
        if not received or not size:
            return None
        self.environment.change()
        data = bytes(received[:size])
        del received[:size]
        return data.decode("latin-1") if self.mode.text_mode > 0 else data


def socket_of(net: object) -> tuple[Endpoint | None, LineMode]:
    """For a spy: where a script's `McNet` is open, and how it cuts frames."""
    socket: _Socket = vars(net)["_socket"]
    return socket.endpoint if socket.channel else None, socket.mode


def make_mcnet(environment: Environment) -> object:
    class McNet:
        def __init__(self, settings: object, /) -> None:
            self._socket = _Socket(environment)
            self._socket.open(characters(settings))

        def __repr__(self) -> str:
            return "<McNet>"

        def open(self, settings: object, /) -> bool:
            try:
                self._socket.open(characters(settings))
            except OSError:
                return False
            return True

        def close(self) -> None:
            self._socket.close()

        def is_open(self) -> bool:
            environment.spend()
            return self._socket.channel is not None

        def is_connected(self) -> bool:
            self._socket.poll()
            return bool(self._socket.channel and self._socket.channel.connected)

        def write(self, data: object, /) -> int:
            raw = buffer(data)
            environment.spend()
            environment.change()
            channel = self._socket.channel
            return channel.send(raw) if channel else _FAILED

        def read(self, size: object = 0, /) -> str | bytes | None:
            most, received = machine_int(size), self._socket.poll()
            return self._socket.take(received, most if most > 0 else len(received))

        def set_line_mode(
            self,
            text_mode: object,
            start: object,
            end: object,
            min_len: object,
            max_len: object,
            timeout_ms: object,
            /,
        ) -> int:
            mode = LineMode(
                *map(machine_int, (text_mode, start, end, min_len, max_len, timeout_ms))
            )
            environment.spend()
            if not mode.valid:
                environment.warn("set_line_mode fails: a marker, length or timeout is out of range")
                return _FAILED
            environment.watch.touched |= mode != self._socket.mode
            self._socket.mode = mode
            return 0

        def readline(self) -> str | bytes | None:
            socket, clock = self._socket, environment.pace.clock
            received = socket.poll()
            deadline = clock.now + socket.mode.timeout_ms * MILLISECOND
            while True:
                noise, length = socket.mode.find(received)
                socket.take(received, noise)
                if length or clock.now >= deadline:
                    return socket.take(received, length)
                environment.spend(MILLISECOND)

        def read_until(self, expected: object = "\n", size: object = 0, /) -> str | bytes | None:
            marker, most = characters(expected).encode("latin-1"), machine_int(size)
            received = self._socket.poll()
            found = received.find(marker) if marker else -1
            length = found + len(marker) if found >= 0 else len(received)
            return self._socket.take(received, min(length, most) if most > 0 else length)

        def in_waiting(self) -> int:
            return len(self._socket.poll())

        def reset_input_buffer(self) -> None:
            received = self._socket.poll()
            self._socket.take(received, len(received))

    McNet.__qualname__ = "McNet"
    return make_module("mcnet", {"McNet": McNet})
