"""Makes the one file that the drive takes.

Most scripts are one file already, so all that joining needs is imported only when it is used.
"""

from contextlib import suppress
from pathlib import Path

from movingcap.build.errors import BuildError
from movingcap.build.finder import Finder, find_module
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.errors import MovingCapError
from movingcap_shim.runtime.source import Source

__all__ = ["BuildError", "find_module", "load_script", "program_files"]


def load_script(
    path: Path, firmware: Firmware, *, minify: bool = False, revision: bool = False
) -> Source:
    """The script, joined with the files that it imports. Raises BuildError if it cannot be.

    A script that imports no file, or has a syntax error, changes only its encoding and line ends.
    """
    source, finder, files = Source.load(path), Finder(path, firmware), [path]
    if finder.may_import_files(source.data.decode("utf-8")):
        from movingcap.build.joiner import join
        from movingcap.build.loader import Loader

        loader = Loader(path, firmware, finder)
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


def program_files(path: Path, firmware: Firmware) -> list[Path]:
    """The script, then the files that it imports, as far as they can be followed."""
    finder, files = Finder(path, firmware), [path]
    with suppress(MovingCapError):
        data = Source.load(path).data
        if finder.may_import_files(data.decode("utf-8")):
            from movingcap.build.loader import Loader

            loader = Loader(path, firmware, finder)
            files = loader.paths
            loader.load_main(data)
    return files
