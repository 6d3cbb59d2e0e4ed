"""What the drive's compiler refuses in a tree that has parsed, one scope after the other."""

import ast
from collections import deque
from collections.abc import Iterable
from itertools import islice

from movingcap_shim.device.firmware import Firmware
from movingcap_shim.runtime.syntax.cursor import place
from movingcap_shim.runtime.syntax.declarations import check_declarations
from movingcap_shim.runtime.syntax.levels import children, levels
from movingcap_shim.runtime.syntax.refusal import CompileError, Construct, Span, invalid, too_deep
from movingcap_shim.runtime.syntax.scopes import Comprehension

MAX_TREE_DEPTH = 220
"""Keeps a recursive walk of the tree within the host's default recursion limit."""
MAX_BLOCKS = 18
"""Nested loops, with items and handlers that every supported host can compile."""


def deepest_node(tree: ast.Module) -> Span | None:
    """Where the tree is deeper than we can handle, if anywhere."""
    level = next(islice(levels(tree), MAX_TREE_DEPTH, None), [])
    return next((Span.of(node) for node in level if isinstance(node, ast.expr | ast.stmt)), None)


def compile_errors(tree: ast.Module, firmware: Firmware) -> list[CompileError]:
    """Also rewrites what only the drive takes: see `declarations.py`."""
    placement = _Placement()
    placement.check(tree)
    if not placement.declares:
        return placement.refusals
    return placement.refusals + check_declarations(tree, firmware)


class _Placement:
    """Finds statements and expressions that may not stand where they do."""

    def __init__(self) -> None:
        self.refusals: list[CompileError] = []
        self.declares = False
        """Whether the script has `global`, `nonlocal`, or `import *` below the top level."""
        self._waiting: deque[ast.AST] = deque()
        self._loops = 0
        self._blocks = 0

    def check(self, tree: ast.Module) -> None:
        self._waiting.append(tree)
        while self._waiting:
            self._scope = node = self._waiting.popleft()
            if isinstance(node, ast.Lambda):
                self._visit(node.body)
            elif isinstance(node, Comprehension):
                first = node.generators[0]
                self._visit_all([first.target, *first.ifs])
                self._visit_all(child for child in ast.iter_child_nodes(node) if child is not first)
            elif isinstance(node, ast.Module | ast.FunctionDef | ast.ClassDef):
                self._visit_all(node.body)

    def _refuse(self, node: ast.expr | ast.stmt, message: str, detail: str = "") -> None:
        self.refusals.append(invalid(node, message, detail))

    def _visit_all(self, nodes: Iterable[ast.AST | None]) -> None:
        for node in nodes:
            if node is not None:
                self._visit(node)

    def _visit_block(self, owner: ast.stmt, nodes: Iterable[ast.AST], blocks: int) -> None:
        if self._blocks <= MAX_BLOCKS < self._blocks + blocks:
            self.refusals.append(too_deep(Span.of(owner)))
        self._blocks += blocks
        self._visit_all(nodes)
        self._blocks -= blocks

    def _visit(self, node: ast.AST) -> None:
        match node:
            case ast.Name() | ast.Constant():
                pass
            case ast.Attribute() | ast.Expr():
                self._visit(node.value)
            case ast.Call():
                self._visit_arguments(node.args)
                self._visit_all([node.func, *node.keywords])
                self._check_super(node)
            case ast.FunctionDef() | ast.Lambda() | ast.ClassDef():
                self._definition(node)
            case ast.ListComp() | ast.SetComp() | ast.DictComp() | ast.GeneratorExp():
                self._waiting.append(node)
                self._visit(node.generators[0].iter)
            case ast.For() | ast.While():
                self._visit_all(
                    [node.iter, node.target] if isinstance(node, ast.For) else [node.test]
                )
                self._loops += 1
                self._visit_block(node, node.body, 1)
                self._loops -= 1
                self._visit_all(node.orelse)
            case ast.With():
                self._visit_block(node, [*node.items, *node.body], len(node.items))
            case ast.Try():
                self._try(node)
            case ast.Global() | ast.Nonlocal():
                self.declares = True
            case _:
                self._check_placement(node)
                for child in children(node):
                    self._visit(child)

    def _check_placement(self, node: ast.AST) -> None:
        match node:
            case ast.Break() | ast.Continue() if not self._loops:
                self._refuse(node, f"'{type(node).__name__.lower()}' outside loop")
            case ast.Return() if not isinstance(self._scope, ast.FunctionDef):
                self._refuse(node, "'return' outside function")
            case ast.Yield() | ast.YieldFrom():
                if not isinstance(self._scope, ast.FunctionDef | ast.Lambda):
                    self._refuse(node, "'yield' outside function")
            case ast.Starred(ctx=ast.Load()):
                detail = "the drive cannot unpack with * here"
                self._refuse(node, "*x must be assignment target", detail)
                self.refusals[-1].construct = Construct.STAR
            case ast.ImportFrom(names=[ast.alias(name="*")]):
                self.declares |= not isinstance(self._scope, ast.Module)

    def _visit_arguments(self, arguments: list[ast.expr]) -> None:
        self._visit_all(item.value if isinstance(item, ast.Starred) else item for item in arguments)

    def _check_super(self, node: ast.Call) -> None:
        if isinstance(node.func, ast.Name) and node.func.id == "super" and not node.args:
            function = self._scope
            if isinstance(function, ast.FunctionDef) and not any(
                isinstance(child, ast.arg) for child in ast.iter_child_nodes(function.args)
            ):
                self._refuse(node, "super() can't find self")

    def _definition(self, node: ast.FunctionDef | ast.Lambda | ast.ClassDef) -> None:
        self._waiting.append(node)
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


def _is_micropython(node: ast.expr) -> bool:
    return isinstance(node, ast.Name) and node.id == "micropython"
