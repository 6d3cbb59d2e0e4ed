"""Makes a typeshed that holds what one firmware has, and nothing else.

Stubs beside a script cannot hide `time.time` or `/`, so we replace the type checker's whole
standard library: the core of `micropython-stdlib-stubs`, cut to the firmware table, plus our stubs.
"""

import ast
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from movingcap.project.typeshed_patches import FIELDS_IN_NO_STRING, NO_CONSTRUCTOR, PATCHES
from movingcap.resources import data_folder
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.errors import MovingCapError

UPSTREAM = "micropython-stdlib-stubs"
PYTHON_VERSION = (3, 11)
"""The version at which upstream's conditions are settled. Type checkers have dropped 3.4."""

# Type checkers do not start without these.
_CORE = {
    "builtins": "stdlib/builtins.pyi",
    "typing": "stdlib/typing.pyi",
    "typing_extensions": "stdlib/typing_extensions.pyi",
    "types": "stdlib/types.pyi",
    "abc": "stdlib/abc.pyi",
    "_collections_abc": "stdlib/_collections_abc.pyi",
    "collections.abc": "stdlib/collections/abc.pyi",
    "_typeshed": "stdlib/_typeshed/__init__.pyi",
}
_COLLECTIONS = "stdlib/collections/__init__.pyi"
_MYPY_EXTENSIONS = "stubs/mypy-extensions/mypy_extensions.pyi"
_ONLY_FOR_CHECKERS = frozenset(
    {"float", "complex", "set", "frozenset", "bytearray", "memoryview", "slice", "property"}
)
_CHECKER_INTERNALS = frozenset({"function", "ellipsis"})
_ABSENT_MEMBERS = frozenset(
    """
    __truediv__ __rtruediv__ __class__ __dict__ __doc__ __name__ __qualname__ __module__
    __annotations__ __bases__ __mro__ __cause__ __context__ __traceback__
    """.split()  # noqa: SIM905
)
_INTROSPECTION = {"object": {"__class__", "__dict__"}, "type": {"__name__"}}
"""Which of those a firmware with `cpython_compat` has after all, by class."""
_UNION_OPERATORS = frozenset({"__or__", "__ror__", "__ior__"})
_EXCEPTION_MEMBERS = frozenset({"args", "value"})
_HEADER = (
    f"# Changed by movingcap-sdk from {UPSTREAM}, to match the drive.\n"
    "# The licences are at the top of this typeshed.\n"
)


class Stub(NamedTuple):
    module: str
    path: str
    """Inside the typeshed."""
    text: str


def own_stubs(firmware: Firmware) -> Iterator[Stub]:
    """Those of the firmware's modules, which are ours and have hover texts."""
    for module in sorted(firmware.modules.keys() - _CORE.keys()):
        text = (data_folder("stubs") / f"{module}.pyi").read_text(encoding="utf-8")
        if module != "collections":
            yield Stub(module, f"stdlib/{module}.pyi", text)
        elif firmware.cpython_compat:
            yield Stub(module, _COLLECTIONS, text)
        else:
            yield Stub(module, _COLLECTIONS, text.replace(*FIELDS_IN_NO_STRING))


@cache
def typeshed_files(firmware: Firmware) -> Mapping[str, str]:
    """The text of every file, by its path inside the typeshed."""
    upstream = find_upstream()
    files = {}
    for module, path in {**_CORE, "mypy_extensions": _MYPY_EXTENSIONS}.items():
        tree = ast.parse(_read(upstream, path))
        tree.body = list(_settle(tree.body))
        for patch in PATCHES.get(module, ()):
            _patch(tree.body, ast.parse(patch).body)
        if module == "builtins":
            tree.body = list(_cut_builtins(tree.body, firmware))
        files[path] = f"{_HEADER}{ast.unparse(tree)}\n"

    files[_COLLECTIONS] = '"""Not on this firmware. The file is here because mypy needs it."""\n'
    files |= {stub.path: stub.text for stub in own_stubs(firmware)}
    modules = sorted({*_CORE, *firmware.modules, "collections"})
    files["stdlib/VERSIONS"] = "".join(f"{name}: 3.0-\n" for name in modules)
    for file in upstream.files or ():
        if file.name.startswith("LICENSE"):
            files[file.name] = _read(upstream, str(file))
    return files


def find_upstream() -> metadata.Distribution:
    try:
        return metadata.distribution(UPSTREAM)
    except metadata.PackageNotFoundError:
        raise MovingCapError(f"{UPSTREAM} is missing. Run: pip install {UPSTREAM}") from None


def _read(upstream: metadata.Distribution, name: str) -> str:
    try:
        return Path(str(upstream.locate_file(name))).read_text(encoding="utf-8")
    except OSError:
        raise MovingCapError(
            f"{UPSTREAM} lacks {name}. Run: pip install --force-reinstall {UPSTREAM}"
        ) from None


def _settle(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    """Without version tests, docstrings (they describe a newer MicroPython) and dead imports."""
    for node in body:
        match node:
            case ast.If():
                yield from _settle(node.body if _holds(node.test) else node.orelse)
            case ast.Expr():
                pass
            case ast.Import():
                # mypy crashes unless `collections` is in one import cycle with `builtins`.
                kept = (*_CORE, "collections")
                yield from (ast.Import([alias]) for alias in node.names if alias.name in kept)
            case ast.ImportFrom(module=module) if module not in _CORE:
                for alias in node.names:
                    yield from ast.parse(f"{alias.asname or alias.name} = Any").body
            case ast.ClassDef() | ast.FunctionDef() | ast.AsyncFunctionDef():
                node.body = list(_settle(node.body)) or [ast.Expr(ast.Constant(...))]
                yield node
            case _:
                yield node


def _holds(test: ast.expr) -> bool:
    match test:
        case ast.BoolOp(op, values):
            return (all if isinstance(op, ast.And) else any)(map(_holds, values))
        case ast.Compare(ast.Attribute(attr="version_info"), [op], [ast.Tuple() as version]):
            reached: bool = ast.literal_eval(version) <= PYTHON_VERSION
            return reached == isinstance(op, ast.GtE | ast.Gt)
        case ast.Compare(ast.Attribute(attr="platform"), [op]):
            return isinstance(op, ast.NotEq)
    return False


def _name(node: ast.stmt) -> str:
    match node:
        case ast.ClassDef(name) | ast.FunctionDef(name) | ast.AsyncFunctionDef(name):
            return name
        case ast.Assign([ast.Name(name)]) | ast.AnnAssign(ast.Name(name)):
            return name
    return ""


def _patch(body: list[ast.stmt], patches: list[ast.stmt]) -> None:
    classes = {node.name: node for node in body if isinstance(node, ast.ClassDef)}
    replacements = []
    for patch in patches:
        if isinstance(patch, ast.ClassDef):
            original = classes[patch.name]
            original.bases = patch.bases or original.bases
            _patch(original.body, patch.body)
        elif _name(patch):
            replacements.append(patch)
    replaced = set(map(_name, replacements))
    body[:] = [node for node in body if _name(node) not in replaced] + replacements


def _cut_builtins(body: list[ast.stmt], firmware: Firmware) -> Iterator[ast.stmt]:
    for node in body:
        name = _name(node)
        if isinstance(node, ast.ClassDef) and name in _ONLY_FOR_CHECKERS:
            node.decorator_list.append(ast.Name("type_check_only"))
            if name != "property":  # The stubs themselves use it.
                _keep(node, lambda member: _name(member) != "__init__")
                _patch(node.body, ast.parse(NO_CONSTRUCTOR).body)
            yield node
        elif name in firmware.builtins or name in _CHECKER_INTERNALS:
            if isinstance(node, ast.ClassDef):
                _cut_class(node, firmware)
            yield node
        elif not name or (name.startswith("_") and not name.endswith("__")):
            yield node


def _cut_class(node: ast.ClassDef, firmware: Firmware) -> None:
    methods = firmware.methods.get(node.name, _EXCEPTION_MEMBERS)
    absent = _ABSENT_MEMBERS
    if firmware.cpython_compat:
        absent = absent.difference(_INTROSPECTION.get(node.name, ()))

    def exists(member: ast.stmt) -> bool:
        name = _name(member)
        if name in absent or (node.name == "dict" and name in _UNION_OPERATORS):
            return False
        known = name.startswith("__") or name in methods
        return known and (firmware.slices or not _takes_slice(member))

    _keep(node, exists)
    for name in ("__getitem__", "__setitem__", "__delitem__"):
        variants = [member for member in node.body if _name(member) == name]
        if len(variants) == 1 and isinstance(only := variants[0], ast.FunctionDef):
            only.decorator_list = []
            key = [*only.args.posonlyargs, *only.args.args][1]
            if not firmware.slices and key.annotation and "slice" in ast.unparse(key.annotation):
                key.annotation = ast.Name("int")


def _takes_slice(member: ast.stmt) -> bool:
    return isinstance(member, ast.FunctionDef) and any(
        each.annotation and ast.unparse(each.annotation).startswith("slice")
        for each in (*member.args.posonlyargs, *member.args.args)
    )


def _keep(node: ast.ClassDef, wanted: Callable[[ast.stmt], bool]) -> None:
    node.body = list(filter(wanted, node.body)) or [ast.Expr(ast.Constant(...))]
