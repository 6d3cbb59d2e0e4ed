"""Explains a file of the user's, such as `drive.py`, that a module of the firmware hides.

Such a file may just as well be a stub or another script, so it matters only if the program asks the
firmware's module for a name that only the file has.
"""

import ast
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from movingcap.build.files import MAIN, File, decoded, parse_file, span_of
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.errors import InputError
from movingcap_shim.runtime.source import Source

_DEFINED = re.compile(r"^(?:def +|class +|(?=\w+ *=))(\w+)", re.MULTILINE)


def refuse_use_of(hidden: Path, program: Iterable[Path], firmware: Firmware) -> None:
    module, own = hidden.stem, set()
    with suppress(InputError):
        own = set(_DEFINED.findall(Source.load(hidden).data.decode("utf-8")))
    for path in program:
        file = parse_file(MAIN, path, Source.load(path).data, firmware)
        for node, name in _members_used(file, module):
            if decoded(name) in own - firmware.modules[module]:
                raise file.error(
                    span_of(node),
                    f"`{module}` is a module of the firmware, so {hidden.name} and its "
                    f"`{decoded(name)}` cannot be imported. Give the file another name.",
                )


def _members_used(file: File, module: str) -> Iterator[tuple[ast.AST, str]]:
    nodes = [node for statement in file.statements for node in ast.walk(statement.node)]
    imports = (alias for node in nodes if isinstance(node, ast.Import) for alias in node.names)
    known_as = {alias.asname or module for alias in imports if alias.name == module}
    for node in nodes:
        match node:
            case ast.Attribute(value=ast.Name(id=name), attr=member) if name in known_as:
                yield node, member
            case ast.ImportFrom(module=name, names=aliases) if name == module:
                yield from ((node, alias.name) for alias in aliases)
