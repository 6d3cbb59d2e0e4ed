"""`refgo`, in its present form and that of October 2025."""

from movingcap_shim.device import addresses as at
from movingcap_shim.device.models import INPUTS
from movingcap_shim.refgo.codec import MalformedCommand, parse_command
from movingcap_shim.refgo.interpreter import QUERIES
from movingcap_shim.refgo.port import Tap
from movingcap_shim.runtime.language import characters, make_module
from movingcap_shim.runtime.modules.environment import Environment, Poll, members, small_int

_RADIX_OF_ANSWER = {"TS": 10, "TP": 10, "TPSR": 16}
_OBJECT_OF_QUERY = {
    "TS": at.STATUSWORD,
    "TPSR": at.STATUSWORD,
    "TP": at.POSITION,
    "TI": at.DIGITAL_INPUTS,
}
_FAILED = -1


def make_refgo(environment: Environment) -> object:
    platform, spend = environment.platform, environment.spend
    port, clock = platform.refgo_port, environment.pace.clock
    polls, looked_at = environment.polls, environment.input_polls

    def cmd(text: object, /) -> int | str | None:
        line = characters(text)
        spend()
        try:
            command = parse_command(line)
        except MalformedCommand as error:
            environment.warn(f"the RefGo command was ignored: {error}")
            return None
        if not command:
            environment.warn(f"the RefGo command {line[:40]!r} was ignored: it is not known")
            return None
        if command.name not in QUERIES:
            environment.change()
        elif command.name == "TI" and command.value and command.value in INPUTS:
            polls[command.value], looked_at[command.value] = looked_at[command.value], clock.now
        else:
            environment.reads[command.address or _OBJECT_OF_QUERY[command.name]] = clock.now
        if command.name in _RADIX_OF_ANSWER:
            return int(platform.run_refgo(line, command) or "0", _RADIX_OF_ANSWER[command.name])
        answer: str | None = environment.located(platform.run_refgo, line, command)
        return answer

    @environment.acting
    def open(mode: object, _old_index: object = None, /) -> int:
        number = Tap.LISTEN if isinstance(mode, str) else small_int(mode, "the mode")
        if not port:
            environment.warn("refgo.open fails: only a script on the drive can tap its port")
        elif not Tap.LISTEN <= number <= Tap.EXCLUSIVE:
            environment.warn(f"refgo.open fails: the modes are 1, 2 and 3, not {number}")
        else:
            port.set_tap(Tap(number))
            return 0
        return _FAILED

    def read(_old_index: object = None, _old_channel: object = None, /) -> str | None:
        spend()
        environment.polls[Poll.REFGO] = clock.now
        if not port or not port.unread:
            return None
        environment.change()
        return port.take()

    @environment.acting
    def write(text: object, _old_channel: object = None, old_text: object = None, /) -> int:
        data = characters(text if old_text is None else old_text)
        return 0 if port and port.tap and port.write(data) else _FAILED

    @environment.acting
    def close(index: object, /) -> None:
        if port:
            port.set_tap(Tap.CLOSED)

    return make_module("refgo", members(cmd, open, read, write, close))
