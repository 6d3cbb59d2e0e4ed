"""The link to a drive on the network: single requests, and whether it still answers."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from movingcap.deploy import signals
from movingcap.deploy.code_page import CodePage
from movingcap.deploy.fingerprint import Fingerprint
from movingcap.deploy.target import Target
from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.errors import MovingCapError, UnreachableError
from movingcap_shim.refgo.client import HungUpError, RefGoClient, RefGoError

T = TypeVar("T")

DEFAULT_TIMEOUT = 10.0
SETTLING_TIME = 2.0
"""Assumption A25: seconds within which the objects show what the Code page was asked to do."""

_BRIEF = 1.0
_POLL = 0.02
_TIME_TO_FREE_PORT = 3.0
_KNOCK_AGAIN = 0.1
_LONGEST_SCRIPT = 1 << 24


class NetworkDrive:
    """Nothing is sent until a method is called. `timeout` bounds each request.

    Each request first gives way to a signal, and is then never cut off by one: half a command
    could otherwise reach the drive after our stop.
    """

    def __init__(self, target: Target, timeout: float = DEFAULT_TIMEOUT) -> None:
        self.target = target
        self.timeout = timeout
        self.refgo_timeout = timeout
        self.refgo = RefGoClient(target.host, target.refgo_port, timeout=timeout)
        self.unanswered_since: float | None = None
        """When the first request was made that no answer has followed."""
        self.silent = False
        """The last request got no answer in all its time. The next ones wait only briefly."""
        self.pinned = False
        """Do not connect anew. It would hide that the drive has restarted under a script."""
        self._code_page = CodePage(target, timeout)
        self._doubtful = False

    def close(self) -> None:
        """The next request connects again. The drive may serve only one client at a time."""
        self.refgo.close()

    def read(self, address: Address) -> int:
        return self._ask(lambda: self.refgo.read(*address), repeatable=True)

    def write(self, address: Address, value: int) -> None:
        self._ask(lambda: self.refgo.write(*address, value))

    def command(self, text: str, *, repeatable: bool = False) -> str | None:
        return self._ask(lambda: self.refgo.command(text), repeatable=repeatable)

    def start_script(self) -> None:
        self._use_page(self._code_page.start)

    def stop_script(self) -> None:
        """The axis does not stop with the script."""
        self._use_page(self._code_page.stop)

    def send_script(self, data: bytes, filename: str) -> None:
        self._use_page(lambda: self._code_page.upload(data, filename))

    def show_page(self) -> None:
        self._use_page(self._code_page.show)

    @property
    def page_redirected(self) -> bool:
        return self._code_page.redirected

    def await_turn(self) -> None:
        """Connect, and see that the drive does not hang up. For commands that go only once."""

        def is_served() -> bool:
            self.refgo.connect()
            time.sleep(_KNOCK_AGAIN)
            return self.refgo.connected

        self.wait_for(is_served, _TIME_TO_FREE_PORT)

    def answers(self) -> bool:
        """False if a script may have taken over the RefGo port. Raises if the port is closed."""
        self.refgo.connect()
        try:
            with self.briefly():
                self._ask(lambda: self.refgo.read(*at.STATUSWORD), insist=True)
        except HungUpError:
            raise
        except MovingCapError:
            return False
        return True

    def read_if_present(self, address: Address, values: range | None = None) -> int | None:
        """None if the drive lacks the object. It may then give an error number for a value."""
        # Twice, so that one damaged answer is not taken for a missing object.
        for _ in range(2):
            with suppress(RefGoError):
                value = self.read(address)
                if values is None or value in values:
                    return value
        return None

    def script_running(self) -> bool | None:
        """A paused script counts as running."""
        control = self.read_if_present(at.SCRIPT_CONTROL, range(3))
        return None if control is None else control > 0

    def autostart(self) -> bool | None:
        value = self.read_if_present(at.AUTOSTART, range(2))
        return None if value is None else bool(value)

    def fingerprint(self) -> Fingerprint | None:
        length = self.read_if_present(at.SCRIPT_LENGTH, range(_LONGEST_SCRIPT))
        crc = None if length is None else self.read_if_present(at.SCRIPT_CRC)
        return None if length is None or crc is None else Fingerprint(length, crc & 0xFFFFFFFF)

    @contextmanager
    def briefly(self) -> Iterator[None]:
        """For a question that may well go unanswered, as while a script has the RefGo port."""
        before, self._doubtful = self._doubtful, True
        try:
            yield
        finally:
            self._doubtful = before

    def wait_for(self, condition: Callable[[], bool], limit: float) -> bool:
        deadline = time.monotonic() + min(limit, self.timeout)
        while not condition():
            if time.monotonic() >= deadline:
                return False
            time.sleep(_POLL)
        return True

    def _ask(
        self, request: Callable[[], T], *, repeatable: bool = False, insist: bool = False
    ) -> T:
        """A `repeatable` request is sent again if a new connection ends; with `insist`, any."""
        is_fresh = not self.refgo.connected
        if is_fresh and self.pinned:
            raise UnreachableError(
                f"{self.target} closed the RefGo connection. It may have restarted and lost its "
                "position and parameters. Check them before you go on."
            )
        self.refgo.timeout = self._patience(self.refgo_timeout)
        # A drive may hang up on a new client while it winds up its last one.
        deadline = time.monotonic() + min(_TIME_TO_FREE_PORT, self.timeout)
        while (insist or (is_fresh and repeatable)) and time.monotonic() < deadline:
            with suppress(HungUpError):
                return self._attempt(request)
            time.sleep(_KNOCK_AGAIN)
        return self._attempt(request)

    def _use_page(self, request: Callable[[], None]) -> None:
        self._code_page.timeout = self._patience(self.timeout)
        self._attempt(request, is_refgo=False)

    def _patience(self, timeout: float) -> float:
        if self.silent:
            return min(timeout, _BRIEF)
        return min(timeout, max(_BRIEF, self.timeout / 5)) if self._doubtful else timeout

    def _attempt(self, request: Callable[[], T], *, is_refgo: bool = True) -> T:
        signals.check()
        began = time.monotonic()
        self.unanswered_since = self.unanswered_since or began
        answered = True
        try:
            with signals.held():
                return request()
        except UnreachableError:
            answered = False
            # A refused or closed connection fails at once, and is no reason to hurry.
            if not self._doubtful and time.monotonic() - began >= _BRIEF:
                self.silent = True
            raise
        finally:
            # Only RefGo can stop the axis, so the web page alone does not end a silence.
            if answered and (is_refgo or not self.silent):
                self.unanswered_since, self.silent = None, False
