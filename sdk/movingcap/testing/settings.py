"""Which drive a test gets: the project's settings, overridden by the marker's."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from movingcap.project.names import Names, parse_address
from movingcap.project.settings import Project
from movingcap.running.scenario import Scenario
from movingcap.testing import arguments
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.firmware import TICKS_PERIOD
from movingcap_shim.device.models import Model
from movingcap_shim.device.quirks import Quirks, choose_quirks
from movingcap_shim.errors import InputError, unknown_name
from movingcap_shim.sim.mechanics import Mechanics

FilePath = str | os.PathLike[str]
Parameters = FilePath | Mapping[Any, int]
"""A parameter file, or values by `0x6081`, `(0x6092, 1)`, `"6092.1"` or name."""

TICKS_WRAP_MS = TICKS_PERIOD
"""The uptime at which `time.ticks_ms()` wraps, after 149 hours."""

NAMES = (
    *("script", "model", "firmware", "parameters", "mechanics"),
    *("uptime_ms", "stale_ready_ms", "quirks", "profile"),
)

_OBJECT_EXAMPLE = "{0x6081: 500, (0x6092, 1): 360}"


@dataclass(frozen=True)
class Settings:
    project: Project
    folders: tuple[Path, ...]
    """Where a relative path may start, nearest to the test first."""
    layers: tuple[Mapping[str, Any], ...] = ()
    """Each overrides those before it. Values of objects and mechanics add up."""

    @classmethod
    def for_test(cls, folder: Path, root: Path, project: Project) -> "Settings":
        tops = [top for top in (project.root, root) if top]
        above = [each for each in folder.parents if any(map(each.is_relative_to, tops))]
        return cls(project, tuple(dict.fromkeys((folder, *above, *tops))))

    def overridden(self, layer: Mapping[str, Any]) -> "Settings":
        for name in layer:
            if name not in NAMES:
                raise unknown_name("setting", name, NAMES)
        settings = replace(self, layers=(*self.layers, layer))
        if layer.get("script") is None or not self.project.scripts:
            return settings
        return settings.for_script(settings.script(None))

    def for_script(self, script: Path) -> "Settings":
        """On top of that script's own settings in the project file."""
        return replace(self, project=self.project.for_script(script))

    def scenario(self) -> Scenario:
        given = self._last("profile")
        project = self.project.with_profile(None if given is None else self._find("profile", given))
        profile, stale = project.profile, self._last("stale_ready_ms")
        model = project.pick_model(self._last("model"))
        mechanics = dict(self.project.mechanics)
        for table in self._all("mechanics"):
            if not isinstance(table, Mapping):
                raise InputError(
                    f'mechanics must be a dict, as in {{"end_stops": (0, 9000)}}, not {table!r}.'
                )
            mechanics |= arguments.mechanics(table, self.project.names)
        return Scenario(
            model=model,
            firmware=project.pick_firmware(self._last("firmware")),
            parameters=self._parameters(model),
            mechanics=Mechanics.parse(mechanics),
            uptime=arguments.duration("uptime_ms", self._last("uptime_ms", 0)),
            stale_ready=profile.stale_ready
            if stale is None
            else arguments.duration("stale_ready_ms", stale),
            quirks=profile.quirks | self._quirks(),
            figures=profile.figures,
        )

    def script(self, given: FilePath | None) -> Path:
        given = self._last("script") if given is None else given
        return self.project.pick_script(None if given is None else self._find("script", given))

    def recording(self, given: FilePath) -> Path:
        return self._find("recording", given)

    def is_given(self, name: str) -> bool:
        """By the test, and not by the project."""
        return any(self._all(name))

    def import_folder(self) -> Path | None:
        """For a script that is given as text: that of the test's script, or else the test's own."""
        has_script = self._last("script") is not None or self.project.script
        return self.script(None).parent if has_script else next(iter(self.folders), None)

    def _all(self, name: str) -> Iterator[Any]:
        return (layer[name] for layer in self.layers if layer.get(name) is not None)

    def _last(self, name: str, default: object = None) -> Any:
        return [default, *self._all(name)][-1]

    def _quirks(self) -> Quirks:
        names = self._last("quirks", ())
        if not isinstance(names, Iterable) or isinstance(names, Mapping):
            raise InputError(f'quirks must be names, as in ["no_moving_bit"], not {names!r}.')
        return choose_quirks([names] if isinstance(names, str) else names)

    def parameter_origins(self) -> tuple[Model, ...]:
        """The models that the parameter file may have been saved from, if that is known."""
        from movingcap.parameters.origin import models_of
        from movingcap.parameters.reading import read_file

        path = self._parameter_file()
        return models_of(read_file(path)) if path else ()

    def _parameter_file(self) -> Path | None:
        given = [each for each in self._all("parameters") if not isinstance(each, Mapping)]
        paths = [self._find("parameter file", each) for each in given]
        return paths[-1] if paths else self.project.parameters

    def _parameters(self, model: Model) -> tuple[tuple[Address, int], ...]:
        values = [
            (_object(key, self.project.names), arguments.whole_number("a parameter's value", value))
            for given in self._all("parameters")
            if isinstance(given, Mapping)
            for key, value in given.items()
        ]
        if not (path := self._parameter_file()):
            return tuple(values)
        from movingcap.parameters import read_parameters

        return (*read_parameters(path, model), *values)

    def _find(self, kind: str, given: object) -> Path:
        if not isinstance(given, str | os.PathLike):
            raise InputError(f"the {kind} must be a path, not {given!r}.")
        text = os.fspath(given)
        if any(character < " " for character in text):
            raise InputError(
                f"{text[:60]!r} is not a path. Write paths with /, "
                "and pass a script's text as `source=`."
            )
        # A test that was written on Windows must also run elsewhere.
        path = Path(text.replace("\\", "/"))
        folders = dict.fromkeys((*self.folders, Path.cwd()))
        for folder in folders:
            if os.path.isfile(folder / path):  # noqa: PTH113, as it never raises
                return (folder / path).resolve()
        searched = "" if path.is_absolute() else f" in {', '.join(map(str, folders))}"
        raise InputError(f"there is no {kind} {text!r}{searched}. Check the path.")


def _object(key: object, names: Names) -> Address:
    if isinstance(key, str):
        return names.address(key) if key.isidentifier() else parse_address(key)
    if isinstance(key, int):
        return arguments.address(key, 0, names)
    if isinstance(key, tuple) and len(key) == 2:
        return arguments.address(key[0], key[1], names)
    raise InputError(f"{key!r} is not an object. Write parameters as {_OBJECT_EXAMPLE}.")
