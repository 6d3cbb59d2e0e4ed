"""One run of one script, on a simulated or a remote drive."""

import ast
import sys
from collections.abc import Callable
from types import FrameType
from typing import Any, Literal

from movingcap_shim.device.figures import Figures
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.location import Location
from movingcap_shim.refgo.port import Tap
from movingcap_shim.runtime.failure import Frame, ScriptError, readable
from movingcap_shim.runtime.language import Abort, Interpreter
from movingcap_shim.runtime.loops import LoopWatch, Plan, instrument
from movingcap_shim.runtime.modules import make_modules
from movingcap_shim.runtime.modules.environment import Environment, Platform
from movingcap_shim.runtime.program import Program, compile_source
from movingcap_shim.runtime.scheduler import Pace
from movingcap_shim.runtime.source import Source
from movingcap_shim.runtime.syntax import CompileError
from movingcap_shim.runtime.syntax.cursor import LAYOUT
from movingcap_shim.runtime.syntax.lexer import tokenize
from movingcap_shim.sim.events import Printed, ScriptEnded, ScriptStarted

Outcome = Literal["running", "finished", "error", "stopped"]


class Script:
    def __init__(
        self,
        source: Source,
        firmware: Firmware,
        platform: Platform,
        pace: Pace,
        *,
        jump: bool = True,
        compiler: Callable[[Source, Firmware], Program] = compile_source,
    ) -> None:
        self.source = source
        self.outcome: Outcome = "running"
        self.error: ScriptError | None = None
        self.exception: BaseException | None = None
        self.exit_code: object = None
        """What it gave to `sys.exit`. The drive shows that to nobody."""
        self._firmware = firmware
        self._platform = platform
        self._pace = pace
        self._journal = platform.drive.journal
        try:
            self.program = compiler(source, firmware)
        except CompileError as refusal:
            self.program = Program((), Plan(), ())
            self.error = ScriptError.refused(refusal, source)
        self.error = self.error or _lack_of_heap(source, platform.figures)
        self._files = {piece.co_filename for piece in self.program.pieces}
        watch = LoopWatch(pace, self.program.plan, jump=jump, pass_time=platform.figures.pass_time)
        self.environment = Environment(
            platform, pace, watch, self._here, self._print, self._format_exception
        )
        self._interpreter = Interpreter(
            firmware,
            modules=make_modules(self.environment, firmware),
            write=self._print,
            warn=self.environment.warn,
            instrument=_instrument_dynamic_code,
            hooks={**watch.hooks(), **self.program.hooks},
            passes=watch.passes,
            heap_size=platform.figures.heap,
        )

    @property
    def globals(self) -> dict[str, Any]:
        return self._interpreter.globals

    def run(self) -> None:
        """Execute the whole script on the calling thread."""
        self._journal.publish(ScriptStarted(self._pace.clock.now))
        if self._platform.figures.refuses(length := len(self.source.data)):
            self._journal.warn(
                f"the script has {length:,} bytes, which the profile's drive does not take. "
                "Shorten it, or upload it with --minify"
            )
        if not self.error:
            self.guarded(self.execute)
        if self.outcome == "running":
            self.environment.spend(0)
            self._pace.before_change()
            self.end("error" if self.error else "finished")

    def execute(self) -> None:
        for piece in self.program.pieces:
            self._interpreter.execute(piece)

    def guarded(self, job: Callable[[], object]) -> None:
        """Run the script's code, and keep what it raises as its error."""
        try:
            job()
        except Abort:
            raise
        except SystemExit as leaving:
            self.exit_code = leaving.code
        except BaseException as exception:
            if self.outcome == "running":
                self.exception = exception
                self.error = self.describe(exception)

    def describe(self, exception: BaseException) -> ScriptError:
        return ScriptError.raised(exception, self.owns, self.source, self._firmware)

    def end(self, outcome: Outcome) -> None:
        """Close the script's sockets and its tap. The axis goes on."""
        if self.outcome != "running":
            return
        self.outcome = outcome
        while self.environment.channels:
            self.environment.channels.pop().close()
        if self._platform.refgo_port:
            self._platform.refgo_port.set_tap(Tap.CLOSED)
        self._journal.publish(ScriptEnded(self._pace.clock.now, outcome))

    def owns(self, frame: FrameType) -> bool:
        return frame.f_code.co_filename in self._files and self._interpreter.owns(frame)

    def stack(self, frame: FrameType | None) -> list[Location]:
        """The script's lines below a frame of its thread, innermost first."""
        places = []
        while frame:
            if self.owns(frame):
                places.append(Location(frame.f_code.co_filename, frame.f_lineno))
            frame = frame.f_back
        return places

    def _here(self) -> Location | None:
        frame: FrameType | None = sys._getframe(2)
        library = self.source.library_files
        while frame and (not self.owns(frame) or frame.f_code.co_filename in library):
            frame = frame.f_back
        return Location(frame.f_code.co_filename, frame.f_lineno) if frame else None

    def _print(self, text: str) -> None:
        self.environment.spend()
        self.environment.change()
        data = text.encode("latin-1", "replace")
        self._journal.publish(Printed(self._pace.clock.now, readable(text), data, self._here()))

    def _format_exception(self, exception: BaseException) -> str:
        return self.describe(exception).traceback("<stdin>")


def _lack_of_heap(source: Source, figures: Figures) -> ScriptError | None:
    if figures.heap is None:
        return None
    tokens = sum(token.kind not in LAYOUT for token in tokenize(source.data))
    if not figures.cannot_compile(tokens):
        return None
    hint = (
        f"The profile's heap of {figures.heap:,} bytes is too small to compile {tokens:,} tokens."
    )
    return ScriptError(
        "MemoryError", "memory allocation failed", (Frame(source.locate(1), None),), hint
    )


def _instrument_dynamic_code(tree: ast.Module) -> ast.Module:
    """Loops in the text given to `eval` and `exec` take time too."""
    instrument(tree, dynamic=True)
    return tree
