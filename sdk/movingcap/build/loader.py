"""Follows the script's imports, and lines up all statements in the order in which they run."""

import ast
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

from movingcap.build import branches
from movingcap.build.effects import Effects
from movingcap.build.errors import BuildError
from movingcap.build.files import MAIN, File, decoded, parse_file, span_of
from movingcap.build.finder import Finder, package_folder
from movingcap.build.mentions import find_mentions
from movingcap.build.model import Imported, Module, Part, Variable
from movingcap.build.sources import Sources
from movingcap_shim.runtime.source import MAX_SCRIPT_BYTES

MAX_IMPORT_DEPTH = 50
MAX_PROGRAM_BYTES = 2 * MAX_SCRIPT_BYTES

_Import = ast.Import | ast.ImportFrom


class Hoisted(NamedTuple):
    """An import inside a block, with the statements that were moved in front of that block."""

    part: Part
    node: _Import
    moved: list[Part]


class Expectation(NamedTuple):
    """What an import took for granted about a name, and only the whole program can confirm."""

    part: Part
    node: _Import
    variable: Variable
    exists: bool


@dataclass(frozen=True)
class _Place:
    """Where a statement stands within its top-level one."""

    at_once: bool = True
    """It is sure to be reached, and nothing but imports has run before it."""
    guarded: bool = False
    """A handler takes its ImportError."""
    in_function: bool = False

    @property
    def later(self) -> "_Place":
        return replace(self, at_once=False)


class _Missing(BuildError):
    """A file of the program lacks what an import asks of it."""

    message = ""
    """The drive's own words for that."""


class Loader:
    def __init__(self, finder: Finder, sources: Sources, *, decides: bool) -> None:
        """If it `decides`, it follows only the imports that can run on this firmware."""
        self._decides = decides
        self._script = finder.script
        self._firmware = finder.firmware
        self._finder = finder
        self._sources = sources
        self._chain: list[Module] = []
        self._size = 0
        self.modules: dict[str, Module] = {}
        self.paths = [finder.script]
        self.parts: list[Part] = []
        self.hoisted: list[Hoisted] = []
        self.expectations: list[Expectation] = []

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
            if any(_imports_in(part.node)):
                self._follow([part.node], part, _Place())
            find_mentions(part)
            for mention in part.mentions:
                if mention.binds and mention.scope is module.scope:
                    module.replaced.pop(mention.name, None)
            part.only_defines = effects.only_defines(part)
            part.position = len(self.parts)
            module.parts.append(part)
            self.parts.append(part)
        module.loaded = True
        return self._chain.pop()

    def _follow(self, block: list[ast.stmt], part: Part, place: _Place) -> None:
        """Loads what the imports in a block ask for."""
        for index, node in enumerate(block):
            if isinstance(node, _Import):
                self._follow_import(node, part, place)
                if node in part.failures:
                    _leave_out(block[index + 1 :], part)
                    return
                if all(each.certain for each in part.imports[node]):
                    continue
            elif isinstance(node, ast.If):
                self._follow_if(node, part, place)
            elif isinstance(node, ast.Try):
                self._follow_try(node, part, place)
            elif isinstance(node, ast.FunctionDef):
                self._follow(node.body, part, _Place(at_once=False, in_function=True))
            else:
                for inner in ("body", "orelse"):
                    self._follow(getattr(node, inner, []), part, place.later)
            place = place.later

    def _follow_if(self, node: ast.If, part: Part, place: _Place) -> None:
        truth = branches.truth(node.test, part, in_function=place.in_function)
        if self._decides and truth is not None:
            taken, other = (node.body, node.orelse) if truth else (node.orelse, node.body)
            part.decided[node] = taken
            _leave_out(other, part)
            self._follow(taken, part, place)
        else:
            is_sure = part.module.file.is_main and _runs_only_as_main(node)
            self._follow(node.body, part, place if is_sure else place.later)
            self._follow(node.orelse, part, place.later)

    def _follow_try(self, node: ast.Try, part: Part, place: _Place) -> None:
        handler, known = branches.import_handler(node), len(self.parts)
        # A module that runs in front of the block is out of its handlers' reach.
        caught = {each.type and ast.unparse(each.type) for each in node.handlers}
        body = place if caught == {"ImportError"} and not node.finalbody else place.later
        self._follow(node.body, part, replace(body, guarded=bool(handler) or place.guarded))
        doubt = next((each for each in node.body if not _is_sure_to_pass(each, part)), None)
        is_foreseen = self._decides and not any(map(_may_fail_to_import, self.parts[known:]))
        if is_foreseen and not doubt:
            _leave_out(node.handlers, part)
            self._follow(node.orelse, part, place.later)
        elif is_foreseen and handler and doubt in part.failures:
            _leave_out([*node.orelse, *(one for one in node.handlers if one is not handler)], part)
            is_next = all(each in part.imports for each in node.body[: node.body.index(doubt)])
            is_next &= not (node.finalbody or handler.name)
            self._follow(handler.body, part, place if is_next else place.later)
        else:
            for block in (*(each.body for each in node.handlers), node.orelse):
                self._follow(block, part, place.later)
        self._follow(node.finalbody, part, place.later)

    def _follow_import(self, node: _Import, part: Part, place: _Place) -> None:
        known = len(self.parts)
        part.imports[node] = bound = []
        may_fail = self._decides and place.guarded
        try:
            for imported in self._import(node, part, place):
                if may_fail and not imported.certain:
                    self._fail(node, part, self._lack(imported))
                    break
                if place.guarded and not self._decides and _may_be_unbound(imported):
                    # The attempt that decides may find that no branch defines it.
                    raise self._error(node, f"`{decoded(imported.name)}` may not be defined.")
                bound.append(imported)
        except _Missing as error:
            if not may_fail or self._chain[-1] is not part.module:
                raise
            self._fail(node, part, error.message)
        moved = self.parts[known:]
        escapes = place.guarded and any(map(_may_fail_to_import, moved))
        # On a firmware that is not taken as given, `import other, own` may never reach `own`.
        is_sure = node is part.node or node in part.failures or all(each.certain for each in bound)
        if escapes or not (place.at_once and is_sure):
            self.hoisted.append(Hoisted(part, node, moved))
            self._refuse_replacing(node, since=known)

    def _fail(self, node: _Import, part: Part, message: str) -> None:
        part.failures[node] = message
        done = {each.alias for each in part.imports[node]}
        part.imports[node] += _unbound(node, [one for one in node.names if one not in done], part)

    def _lack(self, imported: Imported) -> str:
        module = getattr(imported.statement, "module", None)
        if module in self._firmware.modules:
            return f"cannot import name {imported.alias.name}"
        return f"no module named '{module or imported.alias.name}'"

    def _refuse_replacing(self, node: _Import, since: int) -> None:
        for module in self.modules.values():
            for name, position in module.replaced.items():
                if position > since:
                    raise self._error(node, name_clash(module, name))

    def _import(self, node: _Import, part: Part, place: _Place) -> Iterator[Imported]:
        """One name after the other, as the drive binds them."""
        name = self._absolute_name(node) if isinstance(node, ast.ImportFrom) else ""
        star = part.module.file.text_of(span_of(node)).endswith("*")
        if star and node.names[0].name != "*":
            raise self._error(node, "`import *` cannot be joined here. Move it to the top level.")
        if isinstance(node, ast.Import) or not name:
            yield from (self._import_module(node, alias, place) for alias in node.names)
        elif module := self._module(name, node, place):
            if not module.loaded and star:
                raise self._cycle(module, node)
            for each in map(ast.alias, _public_names(module)) if star else node.names:
                source = self._member(module, each.name, node, part, place)
                yield Imported(node, each, each.asname or each.name, source)
        else:
            members = frozenset() if node.level else self._firmware.modules.get(name, frozenset())
            for each in map(ast.alias, sorted(members)) if star and members else node.names:
                yield Imported(node, each, each.asname or each.name, None, each.name in members)

    def _import_module(self, node: _Import, alias: ast.alias, place: _Place) -> Imported:
        first = alias.name.partition(".")[0]
        module = self._module(alias.name, node, place)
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

    def _module(self, name: str, node: _Import, place: _Place) -> Module | None:
        """Loads a module if need be. None if it is left to the drive."""
        package, _, last = name.rpartition(".")
        parent = self._module(package, node, place) if package else None
        if package and not parent:
            return None
        if name in self.modules:
            module = self.modules[name]
            # A function's import runs when it is called, so it closes no cycle now.
            if not (module.loaded or place.in_function or self._is_inside(module)):
                raise self._cycle(module, node)
            return module
        path = self._finder.find(decoded(name))
        if path == self._script:
            if len(self._chain) == 1:
                return None
            raise self._cycle(self._chain[0], node)
        if not path:
            if parent:
                raise self._missing(node, parent, last, f"no module named '{name}'")
            return None
        module = self._load(self._read(name, path, node))
        if parent:
            parent.submodules[last] = module
            if last in parent.globals and parent.globals[last].bindings:
                parent.replaced[last] = len(self.parts)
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

    def _member(
        self, module: Module, name: str, node: _Import, part: Part, place: _Place
    ) -> Module | Variable:
        if name in module.replaced:
            return module.submodules[name]
        variable = module.globals.get(name)
        dotted = f"{module.file.name}.{name}"
        defined = variable and variable.is_ever_bound
        if variable and defined and module.loaded:
            return variable
        if self._finder.find(decoded(dotted)) and (submodule := self._module(dotted, node, place)):
            return submodule
        if variable and defined:
            return variable
        if not (module.loaded or place.in_function):
            raise self._cycle(module, node)
        variable = module.variable(name, module.scope)
        self.expectations.append(Expectation(part, node, variable, exists=not module.loaded))
        if module.loaded:
            raise self._missing(node, module, name, f"cannot import name {name}")
        return variable

    def _missing(self, node: _Import, module: Module, name: str, message: str) -> _Missing:
        plain = self._error(node, missing_member(module, name))
        error = _Missing(plain.location, plain.column, plain.end_column, plain.detail)
        error.message = message
        return error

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
    known = [each.name for each in module.globals.values() if each.bindings and each.name != name]
    close = get_close_matches(name, [*known, *module.submodules], n=1)
    hint = f"Did you mean `{close[0]}`?" if close else "Define it there, or import its file."
    return decoded(f"`{module.file.name}` has no `{name}`. {hint}")


def name_clash(package: Module, name: str) -> str:
    return decoded(
        f"`{package.file.name}.{name}` is a variable until the file of that name is imported, and "
        "it cannot be told here whether that has happened. Give one of the two another name."
    )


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


def _leave_out(block: Iterable[ast.stmt | ast.ExceptHandler], part: Part) -> None:
    """Code that never runs stays in the text, but its imports load nothing."""
    for node in (each for statement in block for each in ast.walk(statement)):
        part.unreached.add(node)
        if isinstance(node, _Import):
            part.imports[node] = _unbound(node, node.names, part)


def _unbound(node: _Import, aliases: list[ast.alias], part: Part) -> list[Imported]:
    part.unreached.update(aliases)
    return [
        Imported(node, each, each.asname or each.name.partition(".")[0], None, certain=False)
        for each in aliases
    ]


def _is_sure_to_pass(node: ast.stmt, part: Part) -> bool:
    if node not in part.imports:
        return branches.cannot_raise(node)
    return all(each.certain and not _may_be_unbound(each) for each in part.imports[node])


def _may_be_unbound(imported: Imported) -> bool:
    return isinstance(imported.source, Variable) and not branches.is_surely_bound(imported.source)


def _may_fail_to_import(part: Part) -> bool:
    """Whether an ImportError may come out of a statement."""
    imports = (each for names in part.imports.values() for each in names)
    if not all(each.certain or each.alias in part.unreached for each in imports):
        return True
    # Naming the error in an `except` clause raises none.
    parents = part.module.file.names.parents
    return any(
        each.name == "ImportError" and not isinstance(parents[each.node], ast.ExceptHandler)
        for each in part.mentions
    ) or (bool(part.failures) and any(isinstance(one, ast.Raise) for one in ast.walk(part.node)))


def _runs_only_as_main(node: ast.stmt) -> bool:
    return isinstance(node, ast.If) and not node.orelse and branches.asks_for_main(node.test)


def _public_names(module: Module) -> list[str]:
    """What `import *` takes."""
    for part in reversed(module.parts):
        match part.node:
            case ast.Assign([ast.Name("__all__")], ast.List(items) | ast.Tuple(items)):
                if len(module.globals["__all__"].mentions) == 1:
                    return [str(item.value) for item in items if isinstance(item, ast.Constant)]
    variables = module.globals.items()
    return [name for name, each in variables if each.bindings and not name.startswith("_")]
