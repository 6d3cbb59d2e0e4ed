"""Makes the one file that the drive takes.

Most scripts are one file already, so all that joining needs is imported only when it is used.
`joiner` explains how joining works.
"""

from contextlib import suppress
from pathlib import Path

from movingcap.build.errors import BuildError
from movingcap.build.finder import Finder
from movingcap.build.finder import find_module as find_file
from movingcap.build.sources import Sources
from movingcap.project.names import MODULE, Names
from movingcap.project.settings import FILE_NAME, load_project
from movingcap.resources import data_folder
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.errors import MovingCapError
from movingcap_shim.runtime.source import Source

__all__ = [
    "BuildError",
    "find_module",
    "load_script",
    "load_text",
    "load_unjoined",
    "program_files",
]


def load_script(
    path: Path, firmware: Firmware, *, minify: bool = False, revision: bool = False
) -> Source:
    """The script, joined with the files that it imports. Raises BuildError if it cannot be.

    A script that imports no file, or has a syntax error, changes only its encoding and line ends,
    and the project's names into numbers.
    """
    finder = Finder(path, firmware)
    sources = Sources(finder)
    source, files = _joined(sources.load(path), finder, sources)
    for hidden in finder.hidden_files():
        from movingcap.build.hidden import refuse_use_of

        refuse_use_of(hidden, files, firmware)
    if minify:
        from movingcap.build.minify import minified

        source = minified(source, firmware)
    if revision:
        from movingcap.build.revision import with_revision

        source = with_revision(source, files)
    return source


def load_unjoined(path: Path, script: Path, firmware: Firmware) -> Source:
    """One file of the script's program, for checking alone. A misused name stays as it is."""
    return Sources(Finder(script, firmware), tolerant=True).load(path)


def load_text(text: str, firmware: Firmware, names: Names, folder: Path | None = None) -> Source:
    """A script that is in no file. It imports as one in `folder` would; without, the library."""
    source = Source.from_text(text)
    finder = Finder(Path(source.filename), firmware, folder or data_folder("library"))
    sources = Sources(finder, names)
    return _joined(sources.with_numbers(source, is_imported=False), finder, sources)[0]


def _joined(script: Source, finder: Finder, sources: Sources) -> tuple[Source, list[Path]]:
    if not finder.may_import_files(script.data.decode("utf-8")):
        return script, [finder.script]
    from movingcap.build.joiner import join

    return join(script, finder, sources)


def find_module(name: str, script: Path, firmware: Firmware) -> Path | None:
    """The file behind an import in the script's program: for the names, the project file.

    None for the firmware's own modules, and for unknown ones.
    """
    found = find_file(name, script, firmware)
    if name == MODULE and not found:
        return (load_project(script).root or script.parent) / FILE_NAME
    return found


def program_files(path: Path, firmware: Firmware) -> list[Path]:
    """The script, then the files that it imports, as far as they can be followed."""
    finder, files = Finder(path, firmware), [path]
    sources = Sources(finder, tolerant=True)
    # Following every branch finds the most files, unless it is refused on the way.
    for decides in (False, True):
        with suppress(MovingCapError):
            data = sources.load(path).data
            if finder.may_import_files(data.decode("utf-8")):
                from movingcap.build.loader import Loader

                loader = Loader(finder, sources, decides=decides)
                try:
                    loader.load_main(data)
                finally:
                    files += loader.paths
            break
    return list(dict.fromkeys(files))
