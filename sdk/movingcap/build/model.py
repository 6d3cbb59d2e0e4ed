"""What the steps of joining know about a program."""

import ast
from dataclasses import dataclass, field

from movingcap.build.files import File
from movingcap_shim.runtime.syntax import Span
from movingcap_shim.runtime.syntax.scopes import Scope


@dataclass(eq=False)
class Module:
    """A file as part of one program. The file itself is shared between programs."""

    file: File
    submodules: dict[str, "Module"] = field(default_factory=dict)
    parts: list["Part"] = field(default_factory=list)
    loaded: bool = False
    replaced: dict[str, int] = field(default_factory=dict)
    """A package's globals that importing a file of the same name has overwritten, each with the
    position of the first statement that finds the file there."""
    globals: dict[str, "Variable"] = field(default_factory=dict)
    """Those that the statements so far mention, builtins among them."""
    _locals: dict[tuple[Scope, str], "Variable"] = field(default_factory=dict)

    @property
    def scope(self) -> Scope:
        return self.file.names.module

    def variable(self, name: str, scope: Scope) -> "Variable":
        fresh = Variable(name, self, scope)
        if scope is self.scope:
            return self.globals.setdefault(name, fresh)
        return self._locals.setdefault((scope, name), fresh)


@dataclass(eq=False)
class Variable:
    """With its mentions in all files of the program."""

    name: str
    module: Module
    scope: Scope
    mentions: list["Mention"] = field(default_factory=list)
    bindings: list["Mention"] = field(default_factory=list)

    @property
    def is_global(self) -> bool:
        return self.scope.parent is None

    @property
    def is_ever_bound(self) -> bool:
        return not all(each.never_runs for each in self.bindings)

    def add(self, mention: "Mention") -> None:
        mention.variable = self
        self.mentions.append(mention)
        if mention.binds:
            self.bindings.append(mention)


@dataclass(eq=False)
class Imported:
    """One name that an import statement binds."""

    statement: ast.Import | ast.ImportFrom
    alias: ast.alias
    """For a star import, one that spells the name out."""
    name: str
    source: Module | Variable | None
    """None for what the drive itself has to find."""
    certain: bool = True
    """False where the drive raises ImportError."""


@dataclass(eq=False)
class Mention:
    """One place where a name is written."""

    name: str
    node: ast.AST
    span: Span
    scope: Scope
    part: "Part"
    binds: bool = False
    imported: Imported | None = None
    attributes: tuple[ast.Attribute, ...] = ()
    """For `a.b.c`, those of `b` and `c`."""
    variable: Variable = field(init=False)

    @property
    def never_runs(self) -> bool:
        return (self.imported.alias if self.imported else self.node) in self.part.unreached


@dataclass(eq=False)
class Part:
    """A top-level statement: what is kept or dropped as a whole."""

    module: Module
    node: ast.stmt
    span: Span
    comments_from: int
    """The first line after the statement before."""
    imports: dict[ast.stmt, list[Imported]] = field(default_factory=dict)
    mentions: list[Mention] = field(default_factory=list)
    only_defines: bool = False
    """Running it does nothing but bind names."""
    position: int = 0
    """Among all statements of the program, in the order in which they run."""
    unreached: set[ast.AST] = field(default_factory=set)
    """The nodes in branches that never run, and the names that a failing import never binds."""
    decided: dict[ast.If, list[ast.stmt]] = field(default_factory=dict)
    """Each `if` whose outcome is known, with the branch that runs."""
    failures: dict[ast.stmt, str] = field(default_factory=dict)
    """The imports that are sure to fail into a handler, each with its ImportError's message."""

    @property
    def is_import(self) -> bool:
        return self.node in self.imports
