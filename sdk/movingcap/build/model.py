"""What the steps of joining know about a program."""

import ast
from collections.abc import Iterator
from dataclasses import dataclass, field

from movingcap.build.files import File
from movingcap_shim.runtime.syntax import Span


@dataclass(eq=False)
class Module:
    file: File
    submodules: dict[str, "Module"] = field(default_factory=dict)
    parts: list["Part"] = field(default_factory=list)
    loaded: bool = False
    scope: "Scope" = field(init=False)

    def __post_init__(self) -> None:
        self.scope = Scope(self, None, None)


@dataclass(eq=False)
class Scope:
    module: Module
    node: ast.AST | None
    """None for the module's own scope."""
    parent: "Scope | None"
    variables: dict[str, "Variable"] = field(default_factory=dict)
    declared_global: set[str] = field(default_factory=set)
    declared_nonlocal: set[str] = field(default_factory=set)

    def variable(self, name: str) -> "Variable":
        if name not in self.variables:
            self.variables[name] = Variable(name, self)
        return self.variables[name]

    def visible(self) -> Iterator["Scope"]:
        """The scopes below the module's in which a name is looked up, innermost first."""
        scope = self
        while scope.parent:
            if scope is self or not isinstance(scope.node, ast.ClassDef):
                yield scope
            scope = scope.parent


@dataclass(eq=False)
class Variable:
    name: str
    scope: Scope
    mentions: list["Mention"] = field(default_factory=list)
    bindings: list["Mention"] = field(default_factory=list)

    @property
    def is_global(self) -> bool:
        return self.scope.parent is None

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

    @property
    def is_import(self) -> bool:
        return self.node in self.imports
