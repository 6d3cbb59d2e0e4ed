"""The drive's side of TCP port 10001, without the socket: who answers each command."""

from collections import deque
from collections.abc import Callable
from enum import IntEnum

from movingcap_shim.device.quirks import DOUBLE_PROMPT
from movingcap_shim.refgo.codec import PROMPT, MalformedCommand, frame_reply, parse_command
from movingcap_shim.refgo.interpreter import RefGoInterpreter
from movingcap_shim.sim.drive import SimulatedDrive

Reply = Callable[[str], None]
"""Sends text to one client. Each character is a byte."""

MAX_UNREAD = 256


class Tap(IntEnum):
    """The modes of `refgo.open`."""

    CLOSED = 0
    LISTEN = 1
    UNKNOWN_ONLY = 2
    EXCLUSIVE = 3


class RefGoPort:
    def __init__(self, drive: SimulatedDrive) -> None:
        self.interpreter = RefGoInterpreter(drive)
        self.tap = Tap.CLOSED
        self.unread: deque[tuple[str, Reply]] = deque(maxlen=MAX_UNREAD)
        self._journal = drive.journal
        self._asker: Reply | None = None
        self._extra_prompt = PROMPT if DOUBLE_PROMPT in drive.quirks else ""

    def receive(self, line: str, reply: Reply) -> None:
        """Assumption A21: a script that taps the port sends the prompt for unknown commands."""
        if self._asker is None or self.tap is Tap.CLOSED:
            self._asker = reply
        try:
            command = None if self.tap is Tap.EXCLUSIVE else parse_command(line)
        except MalformedCommand as error:
            command = None
            if self.tap is Tap.CLOSED:
                self._journal.warn(f"the RefGo command was ignored: {error}", topic="malformed")
        if command:
            reply(frame_reply(line, self.interpreter.execute(command)) + self._extra_prompt)
        elif self.tap is Tap.CLOSED or not line:
            reply(PROMPT)
        if line and self.tap is not Tap.CLOSED and (not command or self.tap is Tap.LISTEN):
            self.unread.append((line, reply))

    def set_tap(self, tap: Tap) -> None:
        self.tap = tap
        if tap is Tap.CLOSED:
            # Nobody else will answer these, and their clients wait for a prompt.
            while self.unread:
                line, reply = self.unread.popleft()
                if not _is_known(line):
                    reply(PROMPT)

    def take(self) -> str:
        """The oldest unread command. What the script writes next goes to its sender."""
        line, self._asker = self.unread.popleft()
        return line

    def write(self, text: str) -> bool:
        if self._asker:
            self._asker(text)
        return self._asker is not None


def _is_known(line: str) -> bool:
    try:
        return parse_command(line) is not None
    except MalformedCommand:
        return False
