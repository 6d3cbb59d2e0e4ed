"""What a test needs in addition if its script is joined from several files."""

import ast
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from types import CodeType

from movingcap.build import load_script, program_files
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.errors import InputError
from movingcap_shim.runtime.program import Program
from movingcap_shim.runtime.source import Source
from movingcap_shim.runtime.syntax import CompileError, parse

_MAX_CACHED = 32
_cache: dict[tuple[Path, Firmware], tuple[dict[Path, bytes], Source]] = {}


def load_cached(path: Path, firmware: Firmware) -> Source:
    """Joining takes longer than most tests, so it is repeated only if a file has changed."""
    with suppress(KeyError, OSError):
        contents, source = _cache[path, firmware]
        if all(file.read_bytes() == data for file, data in contents.items()):
            return source
    source = load_script(path, firmware)
    if source.origins:
        if len(_cache) >= _MAX_CACHED:
            del _cache[next(iter(_cache))]
        with suppress(OSError):
            contents = {file: file.read_bytes() for file in program_files(path, firmware)}
            _cache[path, firmware] = (contents, source)
    return source


def with_import_lines(program: Program, source: Source, firmware: Firmware) -> Program:
    """Joining removes the imports of files, and coverage would call these lines never run."""
    if not source.origins:
        return program
    return replace(program, pieces=(*_removed_imports(source, firmware), *program.pieces))


@lru_cache(maxsize=_MAX_CACHED)
def _removed_imports(source: Source, firmware: Firmware) -> list[CodeType]:
    """For each of the user's files, code that does nothing on those lines."""
    lines = zip(source.origins, source.data.split(b"\n"), strict=False)
    kept = {origin for origin, text in lines if text.strip()[:1] not in (b"", b"#")}
    pieces = []
    for path in sorted({source.filename, *(path for path, _ in kept)} - source.library_files):
        with suppress(InputError, CompileError):
            body: list[ast.stmt] = [
                ast.Pass(lineno=node.lineno, col_offset=0)
                for node in parse(Source.load(Path(path)).data, firmware).body
                if isinstance(node, ast.Import | ast.ImportFrom) and (path, node.lineno) not in kept
            ]
            if body:
                pieces.append(compile(ast.Module(body, []), path, "exec", dont_inherit=True))
    return pieces
