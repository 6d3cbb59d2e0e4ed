"""Runs a script on the language layer and the loop hooks, with no drive."""

import threading
from textwrap import dedent
from types import SimpleNamespace

from movingcap_shim.device.firmware import EXTENDED
from movingcap_shim.runtime.language import Interpreter, describe_exception
from movingcap_shim.runtime.loops import LoopWatch
from movingcap_shim.runtime.program import compile_source
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.clock import Clock


def execute(text, write, firmware=EXTENDED, **modules):
    program = compile_source(Source.from_text(dedent(text)), firmware)
    clock = Clock()
    pace = SimpleNamespace(clock=clock, wait_until=lambda time: setattr(clock, "now", time))
    hooks = LoopWatch(pace, program.plan, jump=False).hooks()
    interpreter = Interpreter(firmware, modules=modules, write=write, hooks=hooks)
    for piece in program.pieces:
        interpreter.execute(piece)


def run(text, firmware=EXTENDED, **modules):
    """What the script prints, then its error. A thread gives it a stack of its own."""
    printed = []

    def job():
        try:
            execute(text, printed.append, firmware, **modules)
        except BaseException as error:
            printed.append("{}: {}".format(*describe_exception(error)))

    thread = threading.Thread(target=job)
    thread.start()
    thread.join()
    return "".join(printed).rstrip("\n")
