"""Commands of your own on the RefGo port."""

import refgo

from mclib.motion import MotionError

_WITHOUT_NUMBER = " SM PWC CM PQ TPSR TS TP G GW REF JP JN RR TI "
_WITH_NUMBER = " PO WA SP AC DE ACV RW WT SO CO G GW REF JP JN RR TI "


def _drive_answers(command):
    if command.startswith("OR") or command.startswith("OW"):
        return "," in command
    name = command.rstrip("0123456789")
    known = _WITHOUT_NUMBER if name == command else _WITH_NUMBER
    if name != command:
        name = name.rstrip("+-").rstrip()
    return name.isalpha() and " " + name + " " in known


class Dispatcher:
    """`handlers` maps each name to a function, which gets the text after the name.

    What it returns is the answer, and None is no answer. A ValueError, OverflowError or
    MotionError answers `ERROR`. With `see_all`, `poll` also notices the drive's own commands.
    """

    def __init__(self, handlers: dict, see_all: bool = False):
        self._handlers = {name.upper(): handlers[name] for name in handlers}
        # In this order, a name comes before any shorter one with which it begins.
        self._names = sorted(self._handlers, reverse=True)
        self._see_all = see_all
        if refgo.open(1 if see_all else 2):
            raise OSError("cannot open the RefGo port")

    def poll(self) -> bool:
        """Deal with one command, if there is one. Returns whether there was."""
        line = refgo.read()
        if line is None:
            return False
        command = line.strip().upper()
        if not (self._see_all and _drive_answers(command)):
            refgo.write(self._reply(line, command) + ">")
        return True

    def _reply(self, line, command):
        for name in self._names:
            if command.startswith(name):
                try:
                    answer = self._handlers[name](command.replace(name, "", 1).strip())
                except (ValueError, OverflowError, MotionError) as error:
                    answer = "ERROR " + str(error)
                return line + "\r\n" + ("" if answer is None else str(answer) + "\r\n")
        return ""
