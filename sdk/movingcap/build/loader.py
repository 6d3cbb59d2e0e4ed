"""Follows the script's imports, and lines up all statements in the order in which they run."""

import ast
from collections.abc import Iterator
from difflib import get_close_matches
from itertools import takewhile
from pathlib import Path

from movingcap.build.effects import Effects
from movingcap.build.errors import BuildError
from movingcap.build.files import MAIN, File, decoded, parse_file, span_of
from movingcap.build.finder import Finder, package_folder
from movingcap.build.mentions import find_mentions
from movingcap.build.model import Imported, Module, Part, Variable
from movingcap.build.sources import Sources
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.runtime.source import MAX_SCRIPT_BYTES

MAX_IMPORT_DEPTH = 50
MAX_PROGRAM_BYTES = 2 * MAX_SCRIPT_BYTES

_Import = ast.Import | ast.ImportFrom


class Loader:
    def __init__(self, script: Path, firmware: Firmware, finder: Finder, sources: Sources) -> None:
        self._script = script
        self._firmware = firmware
        self._finder = finder
        self._sources = sources
        self._chain: list[Module] = []
        self._size = 0
        self.modules: dict[str, Module] = {}
        self.paths = [script]
        self.parts: list[Part] = []
        self.hoisted: list[tuple[Part, _Import, list[Part]]] = []
        """Imports inside a block, each with the statements that were moved before that block."""

    def load_main(self, data: bytes) -> bool:
        """Whether there is anything to join."""
        file = parse_file(MAIN, self._script, data, self._firmware)
        names = {name for each in file.statements for name in _imported_names(each.node)}
        found = {self._finder.find(decoded(name)) for name in names}
        if file.unreadable or found <= {None, self._script}:
            return False
        self._load(file)
        return True

    def _load(self, file: File) -> Module:
        module = self.modules[file.name] = Module(file)
        self._chain.append(module)
        effects, next_line = Effects(self._firmware), 1
        for statement in file.statements:
            part = Part(module, statement.node, statement.span, next_line)
            next_line = statement.span.end_line + 1
            if not file.is_main and _runs_only_as_main(statement.node):
                continue
            for node in sorted(_imports_in(part.node), key=span_of):
                known = len(self.parts)
                part.imports[node] = self._import(node, part)
                moved = self.parts[known:]
                if node is not part.node and not _runs_at_once(node, part, moved):
                    self.hoisted.append((part, node, moved))
            find_mentions(part)
            part.only_defines = effects.only_defines(part)
            module.parts.append(part)
            self.parts.append(part)
        module.loaded = True
        return self._chain.pop()

    def _import(self, node: _Import, part: Part) -> list[Imported]:
        if isinstance(node, ast.Import):
            return [self._import_module(node, alias) for alias in node.names]
        name = self._absolute_name(node)
        star = part.module.file.text_of(span_of(node)).endswith("*")
        if star and node.names[0].name != "*":
            raise self._error(node, "`import *` cannot be joined here. Move it to the top level.")
        if not name:
            return [self._import_module(node, alias) for alias in node.names]
        if module := self._module(name, node):
            if not module.loaded and star:
                raise self._cycle(module, node)
            aliases = map(ast.alias, _public_names(module)) if star else node.names
            return [
                Imported(node, each, each.asname or each.name, self._member(module, each, node))
                for each in aliases
            ]
        members = self._firmware.modules.get(name, frozenset()) if not node.level else frozenset()
        return [
            Imported(node, each, each.asname or each.name, None, certain=each.name in members)
            for each in (map(ast.alias, sorted(members)) if star and members else node.names)
        ]

    def _import_module(self, node: _Import, alias: ast.alias) -> Imported:
        first = alias.name.partition(".")[0]
        module = self._module(alias.name, node)
        if module and not alias.asname:
            module = self.modules[first]
        certain = bool(module) or (
            isinstance(node, ast.Import) and alias.name in self._firmware.modules
        )
        return Imported(node, alias, alias.asname or first, module, certain)

    def _absolute_name(self, node: ast.ImportFrom) -> str:
        """The script's folder counts as a package without a name."""
        if not node.level:
            return node.module or ""
        file = self._chain[-1].file
        package = file.name.split(".")
        if file.is_main or not package_folder(file.path):
            package.pop()
        if node.level - 1 > len(package):
            detail = "this import leads out of the script's folder. Move the module into it."
            raise self._error(node, detail)
        return ".".join(filter(None, [*package[: len(package) - node.level + 1], node.module]))

    def _module(self, name: str, node: _Import) -> Module | None:
        """Loads a module if need be. None if it is left to the drive."""
        package, _, last = name.rpartition(".")
        parent = self._module(package, node) if package else None
        if package and not parent:
            return None
        if name in self.modules:
            module = self.modules[name]
            if not module.loaded and not self._is_inside(module):
                raise self._cycle(module, node)
            return module
        path = self._finder.find(decoded(name))
        if path == self._script:
            if len(self._chain) == 1:
                return None
            raise self._cycle(self._chain[0], node)
        if not path:
            if parent:
                raise self._error(node, missing_member(parent, last))
            return None
        module = self._load(self._read(name, path, node))
        if parent:
            parent.submodules[last] = module
        return module

    def _is_inside(self, package: Module) -> bool:
        """A package's own files may go through it while it is still being imported."""
        file = package.file
        importer = self._chain[-1].file.name
        return bool(package_folder(file.path)) and f"{importer}.".startswith(f"{file.name}.")

    def _read(self, name: str, path: Path, node: _Import) -> File:
        if len(self._chain) > MAX_IMPORT_DEPTH:
            detail = f"imports are nested more than {MAX_IMPORT_DEPTH} deep. Merge some modules."
            raise self._error(node, detail)
        data = b""
        if path.suffix == ".py":
            self.paths.append(path)
            data = self._sources.load(path).data
        self._size += len(data)
        if self._size > MAX_PROGRAM_BYTES:
            detail = f"the imported files have more than {MAX_PROGRAM_BYTES:,} bytes. Import less."
            raise self._error(node, detail)
        file = parse_file(name, path, data, self._firmware)
        if refusal := file.unreadable:
            raise file.error(refusal.span, f"{refusal.kind}: {decoded(refusal.detail)}.")
        return file

    def _member(self, module: Module, alias: ast.alias, node: _Import) -> Module | Variable:
        variable = module.globals.get(alias.name)
        name = f"{module.file.name}.{alias.name}"
        defined = variable and variable.bindings
        if variable and defined and module.loaded:
            return variable
        if self._finder.find(decoded(name)) and (submodule := self._module(name, node)):
            return submodule
        if variable and defined:
            return variable
        if not module.loaded:
            raise self._cycle(module, node)
        raise self._error(node, missing_member(module, alias.name))

    def _cycle(self, module: Module, node: _Import) -> BuildError:
        ring = [*self._chain[self._chain.index(module) :], module]
        shown = [
            self._script.stem if each.file.is_main else decoded(each.file.name) for each in ring
        ]
        return self._error(
            node,
            f"import cycle: {' -> '.join(shown)}. "
            "Move what these files share into a module that imports none of them.",
        )

    def _error(self, node: _Import, detail: str) -> BuildError:
        return self._chain[-1].file.error(span_of(node), detail)


def missing_member(module: Module, name: str) -> str:
    known = [each.name for each in module.globals.values() if each.bindings]
    close = get_close_matches(name, [*known, *module.submodules], n=1)
    hint = f"Did you mean `{close[0]}`?" if close else "Define it there, or import its file."
    return decoded(f"`{module.file.name}` has no `{name}`. {hint}")


def _imports_in(statement: ast.stmt) -> Iterator[_Import]:
    """No expression holds one, and an editor waits for this search at every key."""
    pending: list[ast.AST] = [statement]
    while pending:
        node = pending.pop()
        if isinstance(node, _Import):
            yield node
        for block in ("body", "handlers", "orelse", "finalbody"):
            pending += getattr(node, block, ())


def _imported_names(statement: ast.stmt) -> Iterator[str]:
    """The first part of each module's name."""
    for node in _imports_in(statement):
        if isinstance(node, ast.ImportFrom) and node.module:
            yield node.module.partition(".")[0]
        else:
            yield from (alias.name.partition(".")[0] for alias in node.names)


def _runs_at_once(node: _Import, part: Part, moved: list[Part]) -> bool:
    """Whether an import that opens a block does just the same in front of it."""
    block = part.node
    if isinstance(block, ast.Try):
        caught = {each.type and ast.unparse(each.type) for each in block.handlers}
        if caught != {"ImportError"} or block.finalbody or any(map(_may_fail_to_import, moved)):
            return False
    elif not (isinstance(block, ast.If) and _runs_only_as_main(block)):
        return False
    leading = list(takewhile(lambda each: each in part.imports, block.body))
    return node in leading and all(each.certain for one in leading for each in part.imports[one])


def _may_fail_to_import(part: Part) -> bool:
    certain = all(each.certain for names in part.imports.values() for each in names)
    return not certain or any(mention.name == "ImportError" for mention in part.mentions)


def _runs_only_as_main(node: ast.stmt) -> bool:
    match node:
        case ast.If(test=ast.Compare(left=left, ops=[ast.Eq()], comparators=[right]), orelse=[]):
            return {ast.unparse(left), ast.unparse(right)} == {"__name__", repr(MAIN)}
    return False


def _public_names(module: Module) -> list[str]:
    """What `import *` takes."""
    for part in reversed(module.parts):
        match part.node:
            case ast.Assign([ast.Name("__all__")], ast.List(items) | ast.Tuple(items)):
                if len(module.globals["__all__"].mentions) == 1:
                    return [str(item.value) for item in items if isinstance(item, ast.Constant)]
    variables = module.globals.items()
    return [name for name, each in variables if each.bindings and not name.startswith("_")]
