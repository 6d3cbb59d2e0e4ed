"""The PC's side of RefGo: one command at a time, framed on the prompt."""

import re
import socket
import threading
import time
from typing import Self

from movingcap_shim.device.addresses import label
from movingcap_shim.device.objects import signed32
from movingcap_shim.errors import InputError, MovingCapError, UnreachableError
from movingcap_shim.refgo import codec

MAX_REPLY = 64 * 1024
CONNECT_TIMEOUT = 3.0

_SECOND_PROMPT = 0.3
"""Seconds for which a prompt alone may still turn out to be the last answer's second one."""
_PROMPTS = (b"\n>", b"\r>", b"\n>>", b"\r>>")
_LINE_END = re.compile(r"[\r\n]+")
_VALUE = re.compile(r"(-?[0-9]{1,10})|([0-9A-F]{1,8})H")
_HARMLESS = re.compile(r"(OR[ 0-9A-FH,]+|SM|TP|TS|TPSR|TI[0-9]*)", re.IGNORECASE)


class RefGoError(MovingCapError):
    """The drive answered, but not with success."""


class UnknownCommandError(RefGoError):
    """The drive answered with the prompt alone."""


class HungUpError(UnreachableError):
    """The drive closed the connection, as it may do while it serves another client."""


class RefGoClient:
    """A connection to a drive's RefGo port. It opens on first use, and again after a failure.

        with RefGoClient(host) as drive:
            drive.write(0x6081, 0, 500)
            drive.command("G360")
            position = drive.read(0x6064)

    Every method raises `UnreachableError` if no whole answer comes within `timeout` seconds. The
    command may then have been carried out or not, so one that changes anything is never sent
    again. Threads may share a client.
    """

    def __init__(self, host: str, port: int = codec.PORT, *, timeout: float = 5.0) -> None:
        self.host = host
        self.port = port
        self.timeout = timeout
        self._socket: socket.socket | None = None
        self._used: socket.socket | None = None
        """The connection of the last command."""
        self._lock = threading.RLock()

    def __enter__(self) -> Self:
        self.connect()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def connected(self) -> bool:
        """False if the next call would connect anew, as after the drive has restarted."""
        with self._lock:
            if self._socket and not _discard_input(self._socket):
                self.close()
            return self._socket is not None

    def connect(self) -> None:
        """Open the connection now, to learn early whether the drive is there."""
        with self._lock:
            self._socket = self._socket or self._open()

    def close(self) -> None:
        with self._lock:
            if self._socket:
                self._socket.close()
                self._socket = None

    def command(self, text: str) -> str | None:
        """Send one command. Gives the answer without echo and prompt, or None if it has none.

        Raises `RefGoError` if the drive does not know the command.
        """
        if not text.isprintable() or text.startswith(codec.PROMPT):
            raise InputError(f"{text[:60]!r} is not a RefGo command. Send one line of plain text.")
        request = text.encode()
        if len(request) > codec.MAX_LINE:
            raise InputError(f"a RefGo command may have {codec.MAX_LINE} characters at most.")
        with self._lock:
            try:
                reply = self._exchange(request, text)
            except BaseException:
                # What is left of this reply must never be taken for the next one.
                self.close()
                raise
            return self._answer(text, reply)

    def read(self, index: int, subindex: int = 0) -> int:
        """An object's value, as signed 32 bits. Raises `RefGoError` if the drive refuses."""
        text = f"OR{_address(index, subindex)}"
        answer = self.command(text) or ""
        prefix, _, value = answer.upper().replace(" ", "").rpartition(",")
        if prefix != text or not (match := _VALUE.fullmatch(value)):
            raise RefGoError(
                f"the drive refused to read {label((index, subindex))}: it answered {answer!r}."
            )
        return signed32(int(match[1]) if match[1] else int(match[2], 16))

    def write(self, index: int, subindex: int, value: int) -> None:
        """Raises `RefGoError` if the drive refuses."""
        if not isinstance(value, int) or not -(1 << 31) <= value < 1 << 32:
            raise InputError(f"an object takes a whole number of 32 bits, not {value!r}.")
        # Assumption A27: RefGo reads values as signed 32 bits, as a script's WriteObject does.
        text = f"OW{_address(index, subindex)},{signed32(value)}"
        answer = self.command(text) or ""
        if answer.upper().replace(" ", "") != f"{text},{codec.WRITE_OK}":
            raise RefGoError(
                f"the drive refused to write {value} to {label((index, subindex))}: "
                f"it answered {answer!r}."
            )

    def _open(self) -> socket.socket:
        try:
            link = socket.create_connection(
                (self.host, self.port), min(self.timeout, CONNECT_TIMEOUT)
            )
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except (OSError, UnicodeError) as error:
            raise cannot_connect("RefGo", self.host, self.port, error) from None
        return link

    def _exchange(self, request: bytes, text: str) -> bytes:
        link = self._socket = (self.connected and self._socket) or self._open()
        may_be_stale, self._used = self._used is link and bool(request.strip()), link
        deadline = time.monotonic() + self.timeout
        reply = b""
        try:
            link.settimeout(self.timeout)
            link.sendall(request + b"\r")
            while True:
                if not (data := link.recv(4096)):
                    raise ConnectionError("the drive closed the connection")
                reply += data
                if reply.endswith(_PROMPTS):
                    return reply
                if not reply.strip(b">") and not (may_be_stale and self._more_comes(link)):
                    return reply
                if len(reply) > MAX_REPLY:
                    raise OSError("the answer does not end")
                link.settimeout(max(1e-6, deadline - time.monotonic()))
                if time.monotonic() >= deadline:
                    raise TimeoutError
        except OSError as error:
            cause = f"none came in {self.timeout:g} s" if isinstance(error, TimeoutError) else None
            doubt = "It was not sent again, and the drive may have carried it out. "
            raise (HungUpError if isinstance(error, ConnectionError) else UnreachableError)(
                f"no answer to {text!r} from {self.host}, port {self.port}: "
                f"{cause or describe_os_error(error)}. {'' if _HARMLESS.fullmatch(text) else doubt}"
                "Check the cable, and whether another program or a script holds the RefGo port."
            ) from None

    def _more_comes(self, link: socket.socket) -> bool:
        """A script that listens on the port can add a prompt, which may come after our command."""
        link.settimeout(min(self.timeout, _SECOND_PROMPT))
        try:
            return bool(link.recv(1, socket.MSG_PEEK))
        except TimeoutError:
            return False

    def _answer(self, text: str, reply: bytes) -> str | None:
        lines = [*filter(None, _LINE_END.split(reply.strip(b">").decode("utf-8", "replace")))]
        # A script on the drive may have written to the port ahead of the echo.
        for place, line in enumerate(lines):
            if line.lstrip(codec.PROMPT) == text:
                return "\n".join(lines[place + 1 :]) or None
        if not text.strip():
            return None
        if not lines:
            raise UnknownCommandError(
                f"the drive ignored {text!r}. It does not know the command, "
                "or a script has taken over the RefGo port."
            )
        # A script's own commands may lack the echo, and the manual shows OR and OW without it.
        if _is_built_in(text) and not lines[0].upper().startswith(f"{text.upper()},"):
            if _is_built_in(lines[0].lstrip(codec.PROMPT)):
                # Another command's echo: we are out of step. A mere refusal keeps the connection,
                # because a drive that serves one client may not take the next at once.
                self.close()
            raise RefGoError(f"the drive's answer to {text!r} is garbled: {reply[:80]!r}.")
        return "\n".join(lines)


def cannot_connect(service: str, host: str, port: int, error: Exception) -> UnreachableError:
    return UnreachableError(
        f"cannot reach {service} at {host}, port {port}: {describe_os_error(error)}. "
        "Check address and port, power and cable, and that the PC is in the drive's network."
    )


def describe_os_error(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "no answer"
    if isinstance(error, socket.gaierror | UnicodeError):
        return "the name is not known"
    if isinstance(error, ConnectionRefusedError):
        return "the connection was refused"
    return str(getattr(error, "strerror", None) or error).rstrip(".")


def _discard_input(link: socket.socket) -> bool:
    """Drop what came unasked. False if the connection is of no more use."""
    try:
        link.settimeout(0)
        for _ in range(16):
            if not link.recv(MAX_REPLY):
                break
    except BlockingIOError:
        return True
    except OSError:
        pass
    return False


def _address(index: int, subindex: int) -> str:
    if not (0 <= index <= 0xFFFF and 0 <= subindex <= 0xFF):
        raise InputError(f"there is no object with index {index:#x} and subindex {subindex:#x}.")
    return f"{index:04X},{subindex:X}"


def _is_built_in(text: str) -> bool:
    try:
        return codec.parse_command(text) is not None
    except codec.MalformedCommand:
        return False
