"""Makes the one file that the drive takes.

Most scripts are one file already, so all that joining needs is imported only when it is used.
"""

from contextlib import suppress
from pathlib import Path

from movingcap.build.errors import BuildError
from movingcap.build.finder import Finder
from movingcap.build.finder import find_module as find_file
from movingcap.build.sources import Sources
from movingcap.project.names import MODULE, Names
from movingcap.project.settings import FILE_NAME, load_project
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
    finder, files = Finder(path, firmware), [path]
    sources = Sources(path, firmware, finder)
    source = sources.load(path)
    if finder.may_import_files(source.data.decode("utf-8")):
        from movingcap.build.joiner import join
        from movingcap.build.loader import Loader

        loader = Loader(path, firmware, finder, sources)
        source, files = join(source, loader, firmware), loader.paths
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
    return Sources(script, firmware, Finder(script, firmware), tolerant=True).load(path)


def load_text(text: str, firmware: Firmware, names: Names) -> Source:
    """A script that is in no file. It can import the project's names, but no files."""
    source = Source.from_text(text)
    if MODULE not in text:
        return source
    from movingcap.build.folding import fold

    folded = fold(source, names, firmware, is_imported=False)
    if folded.error:
        raise folded.error
    return folded.source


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
    sources = Sources(path, firmware, finder, tolerant=True)
    with suppress(MovingCapError):
        data = sources.load(path).data
        if finder.may_import_files(data.decode("utf-8")):
            from movingcap.build.loader import Loader

            loader = Loader(path, firmware, finder, sources)
            files = loader.paths
            loader.load_main(data)
    return files
