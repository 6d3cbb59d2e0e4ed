"""Joins a script and the files that it imports.

`loader` parses the files and orders their statements, `linker` ties names to variables and finds
what is in use, `naming` keeps the globals apart, and `layout` writes the text through `rewrite`.
"""

from dataclasses import replace

from movingcap.build.finder import is_in_library
from movingcap.build.layout import lay_out
from movingcap.build.linker import Links
from movingcap.build.loader import Loader
from movingcap.build.naming import choose_names, joined_names
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.runtime.source import Source


def join(script: Source, loader: Loader, firmware: Firmware) -> Source:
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
