"""Joins a script and the files that it imports.

The idea: importing a module runs its top-level statements once, and binds names. So the joined
program is the top-level statements of all files in the order in which they would run, with each
`module.name` replaced by the variable that it means. No module exists at run time, which the drive
could not make, and no text changes but names and imports, so each line keeps its origin.

    loader   parses the files, follows the imports, and lines the statements up
    linker   ties each mention of a name to its variable, and finds what is in use
    naming   keeps the globals of different files apart
    layout   writes the text, through `rewrite`

It behaves as the files would, because these hold. Where one cannot be shown, the program is refused
with a BuildError, and never joined on a guess.

1. Order. A module's statements stand in front of its first import. If that import may run later or
   never, they are moved only if nobody can tell: they do nothing but define names (`effects`), from
   values that never change.
2. Identity. Two mentions get one name only if they are one variable. `from a import x` is a copy,
   and shares `a.x` only while neither can be assigned again.
3. Visibility. Every use of a global is written in the text. So a module is never a value, and
   `globals()` and its like are refused.
4. Dropping. A statement goes only if it does nothing but define names, and no statement that stays
   mentions one of them. By 3, nothing else can miss it.

At first every import counts as one that may run, which gives a text that suits any firmware. If
that is refused, a second attempt takes the firmware as given, and follows only the branches that
can run (`branches`). An import that is sure to fail then becomes a `raise`, so that the text takes
the branch that was foreseen.
"""

from dataclasses import replace
from pathlib import Path

from movingcap.build.errors import BuildError
from movingcap.build.finder import Finder, is_in_library
from movingcap.build.layout import lay_out
from movingcap.build.linker import Links
from movingcap.build.loader import Loader
from movingcap.build.naming import choose_names, joined_names
from movingcap.build.sources import Sources
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.runtime.source import Source


def join(script: Source, finder: Finder, sources: Sources) -> tuple[Source, list[Path]]:
    """The program, and the files that it was read from."""
    try:
        loader = Loader(finder, sources, decides=False)
        return _join(script, loader, finder.firmware), loader.paths
    except BuildError:
        loader = Loader(finder, sources, decides=True)
        return _join(script, loader, finder.firmware), loader.paths


def _join(script: Source, loader: Loader, firmware: Firmware) -> Source:
    if not loader.load_main(script.data):
        return script
    links = Links(loader, firmware)
    names = choose_names(links)
    lines = lay_out(links, names)
    text = "".join(f"{line.text}\n" for line in lines).encode("latin-1").decode("utf-8")
    joined = Source.from_text(text, script.filename)
    library = frozenset(str(path) for path in loader.paths[1:] if is_in_library(path))
    return replace(
        joined,
        origins=tuple(line.origin for line in lines),
        library_files=library,
        joined_names=dict(joined_names(links, names)),
    )
