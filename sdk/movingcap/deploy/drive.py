"""A drive on the network: what it can tell about its script, and how to bring it to rest."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Self

from movingcap.deploy.code_page import CodePage
from movingcap.deploy.fingerprint import Fingerprint
from movingcap.deploy.target import Target
from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.cia402 import State, Status
from movingcap_shim.device.models import MODELS, Mode, Model
from movingcap_shim.device.objects import object_table
from movingcap_shim.errors import MovingCapError, UnreachableError
from movingcap_shim.refgo.client import HungUpError, RefGoClient, RefGoError

DEFAULT_TIMEOUT = 10.0
SETTLING_TIME = 2.0
"""Assumption: seconds within which the objects show what the Code page was asked to do."""

Say = Callable[[str], None]
"""Tells the user of a step."""

_BRIEF = 1.0
_POLL = 0.02
_TIME_TO_FREE_PORT = 0.5
_LONGEST_SCRIPT = 1 << 24
_STOP_MOTION = "SM"


class AxisNotStopped(UnreachableError):
    def __init__(self, cause: object) -> None:
        super().__init__(
            f"COULD NOT STOP THE AXIS. IT MAY STILL BE MOVING: use the emergency stop.\n{cause}"
        )


class NetworkDrive:
    """Nothing is sent until a method is called. `timeout` bounds each request."""

    def __init__(self, target: Target, timeout: float = DEFAULT_TIMEOUT) -> None:
        self.target = target
        self.timeout = timeout
        self.refgo = RefGoClient(target.host, target.refgo_port, timeout=timeout)
        self.code_page = CodePage(target, timeout)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.refgo.close()

    def answers(self) -> bool:
        """False if a script may have taken over the RefGo port. Raises if the port is closed."""
        self.refgo.connect()
        try:
            with self.briefly():
                self._insist(lambda: self.read(at.STATUSWORD))
        except HungUpError:
            raise
        except MovingCapError:
            return False
        return True

    def read(self, address: Address) -> int:
        return self.refgo.read(*address)

    def write(self, address: Address, value: int) -> None:
        self.refgo.write(*address, value)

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

    def identify(self, expected: Model) -> Model:
        """`expected`, unless the product code names another family. Linear drives share one."""
        code = self.read_if_present(at.PRODUCT_CODE)
        fitting = (
            model
            for model in (expected, MODELS["flattrack"], *MODELS.values())
            if object_table(model)[at.PRODUCT_CODE].default == code
        )
        return next(fitting, expected)

    def store(self) -> None:
        """Script, autostart and all current parameters."""
        self.write(at.STORE, at.STORE_SIGNATURE)

    def moving(self) -> bool:
        statusword = self.read(at.STATUSWORD)
        if statusword & Status.MOVING:
            return True
        return (
            State.of(statusword) is State.OPERATION_ENABLED
            and self.read_if_present(at.MODE) == Mode.VELOCITY
            and self.read(at.TARGET_VELOCITY) != 0
        )

    @contextmanager
    def briefly(self) -> Iterator[None]:
        """For a question that may well go unanswered, as while a script has the RefGo port."""
        self.refgo.timeout = min(self.timeout, max(_BRIEF, self.timeout / 5))
        try:
            yield
        finally:
            self.refgo.timeout = self.timeout

    def await_script_end(self) -> None:
        """Until the script has ended, it may keep our questions from the drive."""
        problem: MovingCapError

        def ended() -> bool:
            nonlocal problem
            problem = MovingCapError(
                f"the drive's script still runs. Press Stop on {self.target.code_page}."
            )
            try:
                with self.briefly():
                    self.read(at.STATUSWORD)
                    return not self.script_running()
            except MovingCapError as error:
                problem = error
                return False

        if not (ended() or self.wait_for(ended, SETTLING_TIME)):
            raise problem

    def stop_axis(self, *, even_at_rest: bool = False) -> bool:
        """Quick-stop the axis and wait until it stands. True if it was moving.

        `even_at_rest` also catches an enabled axis that is between two moves.
        """
        try:
            try:
                with self.briefly():
                    moving = self.moving()
                    enabled = State.of(self.read(at.STATUSWORD)) is State.OPERATION_ENABLED
            except MovingCapError:
                moving = enabled = True
            if not moving and not (enabled and even_at_rest):
                return False
            self._insist(lambda: self.refgo.command(_STOP_MOTION))
            if not self._await_standstill():
                raise MovingCapError(f"It still moves {self.timeout:g} s after a quick stop.")
        except MovingCapError as error:
            raise AxisNotStopped(error) from None
        return moving

    def wait_for(self, condition: Callable[[], bool], limit: float) -> bool:
        deadline = time.monotonic() + min(limit, self.timeout)
        while not condition():
            if time.monotonic() >= deadline:
                return False
            time.sleep(_POLL)
        return True

    def _insist(self, request: Callable[[], object]) -> None:
        """For what is safe to repeat. A drive may hang up while it winds up its last client."""
        deadline = time.monotonic() + min(_TIME_TO_FREE_PORT, self.timeout)
        while time.monotonic() < deadline:
            with suppress(HungUpError):
                request()
                return
            time.sleep(_TIME_TO_FREE_PORT / 5)
        request()

    def _await_standstill(self) -> bool:
        """A long braking ramp may outlast the timeout, for as long as the axis slows down."""
        speed = None
        while not self.wait_for(lambda: not self.moving(), self.timeout):
            earlier, speed = speed, abs(self.read(at.VELOCITY))
            braking = State.of(self.read(at.STATUSWORD)) is State.QUICK_STOP_ACTIVE
            if not braking or (earlier is not None and speed >= earlier):
                return False
        return True
