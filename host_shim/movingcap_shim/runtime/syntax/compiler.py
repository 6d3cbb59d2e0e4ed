"""What the drive's compiler refuses in a tree that has parsed, one scope after the other."""

import ast
from collections import deque
from collections.abc import Iterable
from itertools import islice

from movingcap_shim.device.firmware import Firmware
from movingcap_shim.runtime.syntax.cursor import place
from movingcap_shim.runtime.syntax.levels import levels
from movingcap_shim.runtime.syntax.refusal import CompileError, Construct, Span, too_deep

MAX_TREE_DEPTH = 220
"""Keeps a recursive walk of the tree within the host's default recursion limit."""
MAX_BLOCKS = 18
"""Nested loops, with items and handlers that every supported host can compile."""

Comprehension = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp


def deepest_node(tree: ast.Module) -> Span | None:
    """Where the tree is deeper than we can handle, if anywhere."""
    level = next(islice(levels(tree), MAX_TREE_DEPTH, None), [])
    return next((Span.of(node) for node in level if isinstance(node, ast.expr | ast.stmt)), None)


def compile_errors(tree: ast.Module, firmware: Firmware) -> list[CompileError]:
    """Also rewrites `import *` below module level, which only the drive takes."""
    refusals: list[CompileError] = []
    waiting = deque([_Scope(tree, None, firmware)])
    while waiting:
        scope = waiting.popleft()
        scope.check()
        refusals += scope.refusals
        waiting += scope.children
    return refusals


class _Scope:
    def __init__(self, node: ast.AST, parent: "_Scope | None", firmware: Firmware) -> None:
        self.node = node
        self.parent = parent
        self.firmware = firmware
        self.children: list[_Scope] = []
        self.refusals: list[CompileError] = []
        self.mentioned: set[str] = set()
        self.bound: set[str] = set()
        self.declared: dict[str, type[ast.stmt]] = {}
        self.star_imports: list[ast.ImportFrom] = []
        self.loops = 0
        self.blocks = 0

    def check(self) -> None:
        node = self.node
        if isinstance(node, ast.FunctionDef | ast.Lambda):
            for parameter in ast.iter_child_nodes(node.args):
                if isinstance(parameter, ast.arg):
                    self._bind(parameter.arg)
        if isinstance(node, ast.Lambda):
            self._visit(node.body)
        elif isinstance(node, Comprehension):
            first = node.generators[0]
            self._visit_all([first.target, *first.ifs])
            self._visit_all(child for child in ast.iter_child_nodes(node) if child is not first)
        elif isinstance(node, ast.Module | ast.FunctionDef | ast.ClassDef):
            self._visit_all(node.body)
            if self.star_imports and not isinstance(node, ast.Module):
                self._spell_out_star_imports(node)

    def _spell_out_star_imports(self, node: ast.FunctionDef | ast.ClassDef) -> None:
        """In a function the drive stores the names as globals, where locals still hide them."""
        for statement in self.star_imports:
            span = Span.of(statement)
            known = self.firmware.modules.get(statement.module or "", {"__name__"})
            names = sorted(name for name in known if name not in self.bound) or ["__name__"]
            statement.names = [place(ast.alias(name), span) for name in names]
            if isinstance(node, ast.FunctionDef):
                node.body.insert(0, place(ast.Global(names), span))

    def _refuse(self, node: ast.expr | ast.stmt, message: str, detail: str = "") -> None:
        self.refusals.append(
            CompileError(
                Construct.INVALID,
                Span.of(node),
                detail or message,
                line=node.lineno,
                message=message,
            )
        )

    def _bind(self, name: str) -> None:
        self.mentioned.add(name)
        self.bound.add(name)

    def _visit_all(self, nodes: Iterable[ast.AST | None]) -> None:
        for node in nodes:
            if node is not None:
                self._visit(node)

    def _visit_block(self, owner: ast.stmt, nodes: Iterable[ast.AST], blocks: int) -> None:
        if self.blocks <= MAX_BLOCKS < self.blocks + blocks:
            self.refusals.append(too_deep(Span.of(owner)))
        self.blocks += blocks
        self._visit_all(nodes)
        self.blocks -= blocks

    def _visit(self, node: ast.AST) -> None:
        match node:
            case ast.Name():
                self.mentioned.add(node.id)
                if not isinstance(node.ctx, ast.Load):
                    self.bound.add(node.id)
            case ast.Constant():
                pass
            case ast.Call():
                self._visit_arguments(node.args)
                self._visit_all([node.func, *node.keywords])
                self._check_super(node)
            case ast.FunctionDef() | ast.Lambda() | ast.ClassDef():
                self._definition(node)
            case ast.ListComp() | ast.SetComp() | ast.DictComp() | ast.GeneratorExp():
                self.children.append(_Scope(node, self, self.firmware))
                self._visit(node.generators[0].iter)
            case ast.For() | ast.While():
                self._visit_all(
                    [node.iter, node.target] if isinstance(node, ast.For) else [node.test]
                )
                self.loops += 1
                self._visit_block(node, node.body, 1)
                self.loops -= 1
                self._visit_all(node.orelse)
            case ast.With():
                self._visit_block(node, [*node.items, *node.body], len(node.items))
            case ast.Try():
                self._try(node)
            case ast.Global() | ast.Nonlocal():
                self._declare(node)
            case _:
                self._check_placement(node)
                for child in ast.iter_child_nodes(node):
                    self._visit(child)

    def _check_placement(self, node: ast.AST) -> None:
        match node:
            case ast.Break() | ast.Continue() if not self.loops:
                self._refuse(node, f"'{type(node).__name__.lower()}' outside loop")
            case ast.Return() if not isinstance(self.node, ast.FunctionDef):
                self._refuse(node, "'return' outside function")
            case ast.Yield() | ast.YieldFrom():
                if not isinstance(self.node, ast.FunctionDef | ast.Lambda):
                    self._refuse(node, "'yield' outside function")
            case ast.Starred(ctx=ast.Load()):
                detail = "the drive cannot unpack with * here"
                self._refuse(node, "*x must be assignment target", detail)
                self.refusals[-1].construct = Construct.STAR
            case ast.ImportFrom(names=[ast.alias(name="*")]):
                self.star_imports.append(node)
            case ast.alias():
                self._bind(node.asname or node.name.partition(".")[0])
            case ast.ExceptHandler(name=str(name)):
                self._bind(name)

    def _visit_arguments(self, arguments: list[ast.expr]) -> None:
        self._visit_all(item.value if isinstance(item, ast.Starred) else item for item in arguments)

    def _check_super(self, node: ast.Call) -> None:
        if isinstance(node.func, ast.Name) and node.func.id == "super" and not node.args:
            function = self.node
            if isinstance(function, ast.FunctionDef) and not any(
                isinstance(child, ast.arg) for child in ast.iter_child_nodes(function.args)
            ):
                self._refuse(node, "super() can't find self")

    def _definition(self, node: ast.FunctionDef | ast.Lambda | ast.ClassDef) -> None:
        self.children.append(_Scope(node, self, self.firmware))
        if isinstance(node, ast.ClassDef):
            self._visit_arguments(node.bases)
            self._visit_all(node.keywords)
        else:
            self._visit_all([*node.args.defaults, *node.args.kw_defaults])
        if not isinstance(node, ast.Lambda):
            # The compiler itself takes @micropython.bytecode, and never evaluates it.
            node.decorator_list = [
                decorator
                for decorator in node.decorator_list
                if not (isinstance(decorator, ast.Attribute) and _is_micropython(decorator.value))
            ]
            self._visit_all(node.decorator_list)
            self._bind(node.name)

    def _try(self, node: ast.Try) -> None:
        outer = int(bool(node.finalbody))
        self._visit_block(node, node.body, outer + bool(node.handlers))
        for handler in node.handlers[:-1]:
            if handler.type is None:
                span = Span(
                    handler.lineno, handler.col_offset, handler.lineno, handler.col_offset + 6
                )
                self._refuse(place(ast.Pass(), span), "default 'except' must be last")
        self._visit_block(node, node.handlers, outer + 2)
        self._visit_block(node, node.orelse, outer)
        self._visit_block(node, node.finalbody, outer * 2)

    def _declare(self, node: ast.Global | ast.Nonlocal) -> None:
        word = type(node).__name__.lower()
        if isinstance(node, ast.Nonlocal) and self.parent is None:
            self._refuse(node, "can't declare nonlocal in outer code")
            return
        fresh = [name for name in node.names if self.declared.get(name) is not type(node)]
        for name in fresh:
            if name in self.mentioned:
                detail = f"'{word} {name}' must come before the first use of {name}"
                self._refuse(node, f"identifier redefined as {word}", detail)
            elif isinstance(node, ast.Nonlocal) and not self._encloses(name):
                detail = f"no enclosing function has a variable {name}"
                self._refuse(node, "no binding for nonlocal found", detail)
            self.declared[name] = type(node)
            self.mentioned.add(name)
        if len(fresh) < len(node.names):
            # The drive lets a declaration be repeated after a use; the host does not.
            node.names = fresh
            if not fresh:
                node.__class__ = ast.Pass  # type: ignore[assignment]

    def _encloses(self, name: str) -> bool:
        scope = self.parent
        while scope and scope.parent:
            if not isinstance(scope.node, ast.ClassDef):
                if name in scope.declared:
                    return scope.declared[name] is ast.Nonlocal
                if name in scope.bound:
                    return True
            scope = scope.parent
        return False


def _is_micropython(node: ast.expr) -> bool:
    return isinstance(node, ast.Name) and node.id == "micropython"
