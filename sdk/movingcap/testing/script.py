"""A script's globals as attributes, and calls of its functions in simulated time."""

from collections.abc import Callable, Iterator
from difflib import get_close_matches
from functools import partial
from operator import getitem
from typing import Any

from movingcap.running.display import format_error
from movingcap.testing.bench import Bench
from movingcap.testing.device import Device
from movingcap.testing.errors import only_frames
from movingcap.testing.main_loop import PAUSE, compile_with_pause
from movingcap.testing.simulated import PAUSED_UNTIL, SimulatedDevice
from movingcap_shim.errors import InputError
from movingcap_shim.runtime import failure
from movingcap_shim.runtime.language import Abort
from movingcap_shim.runtime.source import Source

_PLAIN = (int, bytes, type(None), range)


class Script:
    """The script's constants, variables and functions, as attributes.

    Made by `drive.start` and `drive.load`. Functions can be called only after `load`.
    """

    __slots__ = ("__access",)
    __access: "Access"

    def __init__(self, access: "Access") -> None:
        object.__setattr__(self, "_Script__access", access)

    def __getattr__(self, name: str) -> Any:
        if name.startswith(("__", "_Script__", "_pytest")):
            raise AttributeError(name)
        return self.__access.get(name)

    def __setattr__(self, name: str, value: Any) -> None:
        self.__access.set(name, value)

    def __dir__(self) -> list[str]:
        return self.__access.names()

    def __repr__(self) -> str:
        return f"<Script of {self.__access.device.name}>"


class Access:
    """To the script that the drive runs at present, so it follows a restart."""

    def __init__(self, device: Device) -> None:
        self.device = device

    def names(self) -> list[str]:
        return [name for name in self._globals() if not name.startswith("__")]

    def get(self, name: str) -> Any:
        self._require(name)
        return self._to_test(self._globals()[name], name)

    def set(self, name: str, value: object) -> None:
        self.device.timeline.refuse_in_condition()
        self._require(name)
        self._globals()[name] = _to_script(value)

    def call(self, name: str, function: Callable[..., object], /, *args: Any, **kwargs: Any) -> Any:
        raise InputError(
            f"{name}() cannot be called while the script runs by itself. "
            "Use `drive.load` instead of `drive.start`."
        )

    def _globals(self) -> dict[str, Any]:
        script = self.device.simulated("show a script's variables").virtual.script
        assert script
        return script.globals

    def _require(self, name: str) -> None:
        if name not in self._globals():
            names = self.names()
            close = get_close_matches(name, names, n=1)
            hint = f"Did you mean {close[0]!r}?" if close else f"It has: {', '.join(names)}."
            raise AttributeError(
                f"the script has no {name!r} so far. "
                + (hint if names else "It has not run yet: let some time pass with `run_for`.")
            )

    def _to_test(self, value: Any, name: str) -> Any:
        """Text becomes readable, and whatever can run the script's code goes through `call`."""
        if isinstance(value, _PLAIN):
            return value
        if isinstance(value, str):
            return failure.readable(value)
        if isinstance(value, list | tuple | dict):
            return _converted(value, lambda item: self._to_test(item, name))
        if isinstance(value, BaseException) or (
            isinstance(value, type) and issubclass(value, BaseException)
        ):
            return value
        return _Reference(self, value, name)


class Loaded(Access):
    """The script's thread waits before the main loop, and makes the test's calls from there."""

    def __init__(
        self, bench: Bench, device: SimulatedDevice, source: Source, line: int | None, timeout: int
    ) -> None:
        super().__init__(device)
        self._bench, self._timeout = bench, timeout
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
        timeline = self.device.timeline
        args, kwargs = _to_script(args), _to_script(kwargs)
        if self._on_script_thread():
            return self._to_test(function(*args, **kwargs), f"{name}()")
        timeline.before_waiting()
        if self._script.outcome != "running":
            raise InputError(f"{name}() cannot be called: the script has ended. Load it again.")
        if self._job:
            raise InputError(f"{name}() cannot be called: an earlier call has not returned.")
        results: list[object] = []
        errors: list[BaseException] = []

        def job() -> None:
            try:
                results.append(function(*args, **kwargs))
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
        return self._to_test(results[0], f"{name}()")

    def _globals(self) -> dict[str, Any]:
        return self._script.globals

    def _on_script_thread(self) -> bool:
        """Whether a stand-in of the test's calls back into the script."""
        return self.device.timeline.advancing and self._task.wake is None and bool(self._job)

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
        described = failure.ScriptError.raised(error, self._script.owns)
        if isinstance(error, KeyboardInterrupt):  # It would end the whole pytest run.
            return self.device.script_error(described)
        if described.frames:
            error.add_note(format_error(described, self.device.source))
        return error.with_traceback(only_frames(error.__traceback__, self._script.owns))


class _Reference:
    """A function, class, module or object of the script's."""

    __slots__ = ("_mc_access", "_mc_name", "_mc_target")
    _mc_access: Access
    _mc_name: str
    _mc_target: Any

    def __init__(self, access: Access, target: object, name: str) -> None:
        for slot, value in zip(self.__slots__, (access, name, target), strict=True):
            object.__setattr__(self, slot, value)

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        return self._mc_access.call(self._mc_name, self._mc_target, *args, **kwargs)

    def __getattr__(self, name: str) -> Any:
        if name.startswith(("__", "_mc_")):
            raise AttributeError(name)
        return self._mc_access._to_test(getattr(self._mc_target, name), f"{self._mc_name}.{name}")

    def __setattr__(self, name: str, value: object) -> None:
        self._mc_access.device.timeline.refuse_in_condition()
        setattr(self._mc_target, name, _to_script(value))

    def __getitem__(self, key: object) -> Any:
        return self._mc_access.call(f"{self._mc_name}[]", getitem, self, key)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._mc_access.call(self._mc_name, list, self))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Reference) and other._mc_target is self._mc_target

    def __hash__(self) -> int:
        return id(self._mc_target)

    def __repr__(self) -> str:
        return f"<the script's {self._mc_name}>"


def _to_script(value: Any) -> Any:
    if isinstance(value, _Reference):
        return value._mc_target
    if isinstance(value, str):
        return failure.as_bytes(value)
    if isinstance(value, float | set | frozenset | bytearray):
        raise InputError(f"the drive has no {type(value).__name__}, so it cannot take {value!r}.")
    return _converted(value, _to_script) if isinstance(value, list | tuple | dict) else value


def _converted(container: Any, convert: Callable[[Any], Any]) -> Any:
    """The container itself if no item changes, so that both sides see what the other does to it."""
    is_dict = isinstance(container, dict)
    before = list(container.items() if is_dict else container)
    after = [convert(item) for item in before]
    if all(
        old is new or (type(old) is str and old == new)
        for old, new in zip(before, after, strict=True)
    ):
        return container
    if is_dict:
        return dict(after)
    return after if isinstance(container, list) else tuple(after)
