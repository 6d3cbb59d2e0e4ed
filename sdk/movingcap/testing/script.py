"""A script's globals as attributes, and calls of its functions in simulated time."""

from collections.abc import Callable
from difflib import get_close_matches
from functools import partial
from typing import Any

from movingcap.running.display import format_error
from movingcap.testing.bench import Bench
from movingcap.testing.device import Device
from movingcap.testing.errors import only_frames
from movingcap.testing.main_loop import PAUSE, compile_with_pause
from movingcap.testing.simulated import PAUSED_UNTIL, SimulatedDevice
from movingcap.testing.values import Copies, copy_back, to_script, to_test
from movingcap_shim.errors import InputError
from movingcap_shim.runtime import script as runtime
from movingcap_shim.runtime.language import Abort
from movingcap_shim.runtime.source import Source


class Script:
    """The script's constants, variables and functions, as attributes.

    Made by `drive.start` and `drive.load`. Functions can be called only after `load`.
    """

    __slots__ = ("__access", "__prefix")
    __access: "Access"
    __prefix: str

    def __init__(self, access: "Access", prefix: str = "") -> None:
        object.__setattr__(self, "_Script__access", access)
        object.__setattr__(self, "_Script__prefix", prefix)

    def __getattr__(self, name: str) -> Any:
        if name.startswith(("__", "_Script__", "_pytest")):
            raise AttributeError(name)
        return self.__access.get(self.__prefix + name)

    def __setattr__(self, name: str, value: Any) -> None:
        self.__access.set(self.__prefix + name, value)

    def __dir__(self) -> list[str]:
        return self.__access.names(self.__prefix)

    def __repr__(self) -> str:
        return f"<Script of {self.__access.device.name}>"


class Access:
    """To the script that the drive runs at present, so it follows a restart."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self.timeline = device.timeline

    def names(self, prefix: str = "") -> list[str]:
        """With a prefix such as `axis.`, those of an imported file."""
        variables, joined = self._globals(), self._running().source.joined_names
        paths = [*variables, *(path for path, name in joined.items() if name in variables)]
        found = (path.removeprefix(prefix) for path in paths if path.startswith(prefix))
        return [*dict.fromkeys(each.split(".")[0] for each in found if not each.startswith("__"))]

    def get(self, name: str) -> Any:
        self.device.variables_read += 1
        if any(path.startswith(f"{name}.") for path in self._running().source.joined_names):
            return Script(self, f"{name}.")
        value = self._globals()[self._find(name)]
        # A condition may later look into an object that the test has taken out before.
        if self.timeline.looking or not isinstance(value, int | str | bytes | None):
            self.timeline.scheduler.variables_are_shown = True
        return to_test(value, name, self)

    def set(self, name: str, value: object) -> None:
        self.timeline.refuse_in_condition()
        self._globals()[self._find(name)] = to_script(value, self)
        if not isinstance(value, int | str | bytes | None):
            self.timeline.scheduler.variables_are_shown = True

    def call(self, name: str, function: Callable[..., object], /, *args: Any, **kwargs: Any) -> Any:
        raise InputError(
            f"{name}() cannot be called while the script runs by itself. "
            "Use `drive.load` instead of `drive.start`."
        )

    def _running(self) -> runtime.Script:
        script = self.device.simulated("show a script's variables").virtual.script
        assert script
        return script

    def _globals(self) -> dict[str, Any]:
        return self._running().globals

    def _find(self, path: str) -> str:
        """The global for a name as the script writes it."""
        name = self._running().source.joined_names.get(path, path)
        if name is None:
            raise AttributeError(
                f"the script never uses {path!r}, so it is left out, as it is on the drive. "
                "To test it alone, `load` the file that defines it."
            )
        if name not in self._globals():
            module, dot, last = path.rpartition(".")
            names = self.names(module + dot)
            close = get_close_matches(last, names, n=1)
            hint = f"Did you mean {close[0]!r}?" if close else f"It has: {', '.join(names)}."
            raise AttributeError(
                f"the script has no {path!r} so far. "
                + (hint if names else "It has not run yet: let some time pass with `run_for`.")
            )
        return name


class Loaded(Access):
    """The script's thread waits before the main loop, and makes the test's calls from there."""

    def __init__(
        self, bench: Bench, device: SimulatedDevice, source: Source, line: int | None, timeout: int
    ) -> None:
        super().__init__(device)
        self._bench, self._simulated, self._timeout = bench, device, timeout
        self._job: Callable[[], None] | None = None
        self._paused = False
        virtual = device.virtual
        # A stand-in that the test puts in place has state that the search for idle loops misses.
        virtual.jump = False
        try:
            self._script = script = device.launch(source, partial(compile_with_pause, line=line))
        finally:
            virtual.jump = True
        assert virtual.task
        self._task = virtual.task
        script.globals[PAUSE] = self._serve
        if not device.timeline.wait(lambda: self._paused or not device.running, timeout):
            raise bench.timeout(
                "the script to get to its main loop. Set the inputs that it needs before `load`, "
                "or name an earlier line with `until_line`",
                timeout,
            )

    def call(self, name: str, function: Callable[..., object], /, *args: Any, **kwargs: Any) -> Any:
        copies: Copies = []
        args = to_script(args, self, copies)
        kwargs = {key: to_script(value, self, copies) for key, value in kwargs.items()}
        job = partial(function, *args, **kwargs)
        try:
            result = job() if self._on_script_thread() else self._hand_over(name, job)
        finally:
            copy_back(copies, self)
        return to_test(result, f"{name}()", self)

    def _hand_over(self, name: str, call: Callable[[], object]) -> object:
        timeline = self.timeline
        timeline.before_waiting()
        if self._script.outcome != "running":
            raise InputError(f"{name}() cannot be called: the script has ended. Load it again.")
        if self._job:
            raise InputError(f"{name}() cannot be called: an earlier call has not returned.")
        results: list[object] = []
        errors: list[BaseException] = []

        def job() -> None:
            try:
                results.append(call())
            except Abort:
                raise
            except BaseException as error:
                errors.append(error)

        self._job = job
        self._task.schedule(timeline.now)
        if not timeline.wait(lambda: not self._job or self._task.halted, self._timeout):
            raise self._bench.timeout(f"{name}() to return", self._timeout)
        if errors:
            raise self._explained(errors[0])
        if not results:
            raise InputError(f"{name}() did not return, because the script was stopped.")
        return results[0]

    def _running(self) -> runtime.Script:
        return self._script

    def _on_script_thread(self) -> bool:
        """Whether a stand-in of the test's calls back into the script."""
        return self.timeline.advancing and self._task.wake is None and bool(self._job)

    def _serve(self) -> None:
        if self._paused:
            return
        self._paused = True
        while True:
            self._task.before_change()
            self._task.wait_until(PAUSED_UNTIL)
            if self._job:
                self._job()
                self._job = None

    def _explained(self, error: BaseException) -> BaseException:
        """The script's own exception, so that `pytest.raises(ValueError)` works."""
        described = self._script.describe(error)
        self._bench.call_failed(self._simulated, described)
        if isinstance(error, KeyboardInterrupt):  # It would end the whole pytest run.
            return self.device.script_error(described)
        # A script's own exception classes hide these, and pytest needs them.
        for method in (BaseException.with_traceback, BaseException.add_note):
            vars(error).setdefault(method.__name__, partial(method, error))
        if described.frames:
            error.add_note(format_error(described, self.device.source))
        error.__traceback__ = only_frames(error.__traceback__, self._script.owns)
        return error
