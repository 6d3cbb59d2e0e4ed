"""Runs mypy, and ties its complaints and types to the nodes of the drive's tree."""

import ast
import io
import os
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from mypy import build, nodes, types
from mypy.errors import CompileError
from mypy.modulefinder import BuildSource
from mypy.options import Options
from mypy.server.subexpr import get_subexpressions

from movingcap.check.typecheck.cache import typeshed_folders
from movingcap.check.typecheck.plain_copy import PlainCopy
from movingcap.project.typeshed import PYTHON_VERSION
from movingcap_shim.device.firmware import Firmware

CALLABLE = "callable"
UNKNOWN = "?"
OWN = "__main__."
"""How the names of the script's own classes and functions start."""

_FILE = "<string>"
_COMPLAINT = re.compile(rf"{_FILE}:(\d+):(\d+):(\d+):(\d+): error: (.*)  \[([a-z-]+)\]")
_COUNTERPARTS: dict[type[ast.AST], type | tuple[type, ...]] = {
    ast.Constant: (nodes.IntExpr, nodes.StrExpr, nodes.BytesExpr, nodes.NameExpr),
    ast.Name: nodes.NameExpr,
    ast.Attribute: nodes.MemberExpr,
    ast.Call: nodes.CallExpr,
    ast.Subscript: nodes.IndexExpr,
    ast.BinOp: nodes.OpExpr,
    ast.UnaryOp: nodes.UnaryExpr,
    ast.List: nodes.ListExpr,
    ast.Tuple: nodes.TupleExpr,
    ast.Dict: nodes.DictExpr,
    ast.ListComp: nodes.ListComprehension,
    ast.DictComp: nodes.DictionaryComprehension,
}


class Complaint(NamedTuple):
    node: ast.expr | ast.stmt
    code: str
    text: str


@dataclass
class Analysis:
    complaints: list[Complaint] = field(default_factory=list)
    classes: dict[ast.AST, frozenset[str]] = field(default_factory=dict)
    """The classes that mypy expects of an expression: `int`, `None`, `mcnet.McNet`."""
    targets: dict[ast.AST, str] = field(default_factory=dict)
    """What a name or a module's member refers to: `len`, `mcdrive.GoVel`, `__main__.move`."""

    def class_of(self, node: ast.AST) -> str:
        classes = self.classes.get(node, frozenset())
        return next(iter(classes)) if len(classes) == 1 else UNKNOWN

    def complains_about(self, operations: Collection[ast.AST] | None) -> bool:
        """Errs towards yes. mypy points at an operation, at an operand, or at a whole loop."""
        if operations is None:
            return bool(self.complaints)
        near = {part for node in operations for part in (node, *ast.iter_child_nodes(node))}
        return any(each.node in near or '"__iter__"' in each.text for each in self.complaints)


def analyse(copy: PlainCopy, firmware: Firmware) -> Analysis | None:
    """None if mypy cannot read the script, or no folder at all can be written."""
    with _without_mypypath(), suppress(OSError):
        for folder in typeshed_folders(firmware):
            try:
                return _read(_build(copy.text, folder), copy)
            except CompileError as error:
                if any(message.startswith(_FILE) for message in error.messages):
                    return None
            except RecursionError:
                return None
            except (Exception, SystemExit):
                continue  # A damaged cache can make mypy raise anything.
    return None


@contextmanager
def _without_mypypath() -> Iterator[None]:
    """The user's own stubs would take the place of ours."""
    search_path = os.environ.pop("MYPYPATH", None)
    try:
        yield
    finally:
        if search_path is not None:
            os.environ["MYPYPATH"] = search_path


def _build(text: str, folder: Path) -> build.BuildResult:
    options = Options()
    options.custom_typeshed_dir = options.abs_custom_typeshed_dir = str(folder)
    options.cache_dir = str(folder / "mypy") if os.access(folder, os.W_OK) else os.devnull
    options.sqlite_cache = False  # Files are replaced whole, so runs need no lock.
    options.python_version = PYTHON_VERSION
    options.platform = "movingcap"
    options.python_executable = None
    options.check_untyped_defs = options.ignore_missing_imports = True
    options.export_types = options.preserve_asts = True
    options.show_column_numbers = options.show_error_end = True
    options.raise_exceptions = True
    silence = io.StringIO()
    # Without `alt_lib_path`, mypy would import from the working directory.
    result = build.build(
        [BuildSource(None, "__main__", text)],
        options,
        alt_lib_path=str(folder / "none"),
        stdout=silence,
        stderr=silence,
    )
    if any(not message.startswith(_FILE) for message in result.errors):
        raise CompileError([])  # The typeshed is at fault.
    return result


def _read(result: build.BuildResult, copy: PlainCopy) -> Analysis:
    analysis = Analysis()
    for match in filter(None, map(_COMPLAINT.fullmatch, result.errors)):
        line, column, end_line, end_column = map(int, match.groups()[:4])
        if node := copy.originals.get((line, column - 1, end_line, end_column)):
            analysis.complaints.append(Complaint(node, match[6], match[5]))
    for expression in get_subexpressions(result.files["__main__"]):
        span = (expression.line, expression.column, expression.end_line, expression.end_column)
        node = copy.originals.get(span)
        if node and isinstance(expression, _COUNTERPARTS.get(type(node), ())):
            if expression in result.types:
                analysis.classes[node] = frozenset(_classes(result.types[expression]))
            if isinstance(expression, nodes.RefExpr):
                analysis.targets[node] = expression.fullname.removeprefix("builtins.")
    return analysis


def _classes(kind: types.Type) -> Iterator[str]:
    match proper := types.get_proper_type(kind):
        case types.Instance():
            name = proper.type.fullname
            yield name.removeprefix("builtins.").removeprefix("_collections_abc.")
        case types.LiteralType():
            yield from _classes(proper.fallback)
        case types.TupleType():
            yield from _classes(proper.partial_fallback)
        case types.UnionType():
            for item in proper.items:
                yield from _classes(item)
        case types.NoneType():
            yield "None"
        case types.FunctionLike():
            yield CALLABLE
        case _:
            yield UNKNOWN
