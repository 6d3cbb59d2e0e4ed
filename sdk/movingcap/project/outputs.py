"""Keeps a command's output off its inputs, and off the files that make up a project."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from fnmatch import fnmatch
from pathlib import Path

from movingcap.project.settings import FILE_NAME, Project, load_project
from movingcap_shim.errors import InputError

_TEST_FILES = ("test_*.py", "*_test.py", "conftest.py")


def refuse_own_file(output: Path, inputs: Iterable[Path | None] = ()) -> None:
    """Also a file that the project names and that does not exist yet: it would be read as that."""
    read = [path for path in inputs if path]
    for role, path in _own_files(output, read):
        if _is_same(output, path):
            raise InputError(f"{output} is {role}, so it is not written. Name another file.")


def _own_files(output: Path, inputs: list[Path]) -> Iterator[tuple[str, Path]]:
    if output.resolve().name.lower() == FILE_NAME:
        yield "a project file", output
    for project in _projects([output.absolute().parent, Path(), *inputs]):
        yield from (("one of your own scripts", path) for path in project.named_scripts())
        for settings in map(project.for_script, (None, *project.scripts)):
            if settings.parameters:
                yield "the project's parameter file", settings.parameters
            if settings.profile_path:
                yield "the project's profile", settings.profile_path
    yield from (("one of your own files that this command reads", path) for path in inputs)


def _projects(places: list[Path]) -> Iterable[Project]:
    found = {}
    for place in places:
        # Another project's broken file names nothing. Our own has stopped the command already.
        with suppress(InputError, OSError):
            project = load_project(place)
            found[project.root] = project
    return found.values()


def is_test_file(path: Path) -> bool:
    return any(fnmatch(path.name, pattern) for pattern in _TEST_FILES)


def _is_same(first: Path, second: Path) -> bool:
    """By identity where both exist, which sees through links and Windows' spellings."""
    try:
        return first.samefile(second)
    except OSError:
        return first.resolve() == second.resolve()
