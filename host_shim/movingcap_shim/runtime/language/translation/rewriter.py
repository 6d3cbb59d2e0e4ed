"""What every part of the translation needs: the facts, and temporaries for tests in line."""

import ast
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

from movingcap_shim.runtime.language.names import helper
from movingcap_shim.runtime.language.translation.big_flow import BigFlow
from movingcap_shim.runtime.language.translation.inference import Inference
from movingcap_shim.runtime.language.translation.nodes import call, is_verbatim, load, store
from movingcap_shim.runtime.syntax.scopes import Names

_MODEST_PRODUCT = 64
"""In bytes of the host's memory."""
_DEEPEST_IN_LINE = 40
"""Tests in line make a tree several times deeper, and the host's compiler has its limits."""


class Rewriter(ast.NodeTransformer):
    def __init__(self, tree: ast.Module, *, dynamic: bool) -> None:
        self.names = Names(tree)
        self.facts = Inference(self.names, dynamic=dynamic)
        self.flow = BigFlow(self.names, self.facts, dynamic=dynamic)
        self.dynamic = dynamic
        self._may_assign = not dynamic
        self._numbers = count()
        self._depth = 0

    def visit(self, node: ast.AST) -> Any:
        kind = "" if is_verbatim(node) else type(node).__name__
        self._depth += 1
        result = getattr(self, f"visit_{kind}", self.generic_visit)(node)
        self._depth -= 1
        for each in result if isinstance(result, list) else [result]:
            if not hasattr(each, "lineno"):
                ast.copy_location(each, node)
        return result

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        return node

    @contextmanager
    def without_assignments(self, wanted: bool = True) -> Iterator[None]:
        """The host allows no `:=` in some places."""
        before = self._may_assign
        self._may_assign = before and not wanted
        yield
        self._may_assign = before

    @property
    def in_line(self) -> bool:
        return self._may_assign and self._depth < _DEEPEST_IN_LINE

    def temporary(self) -> str:
        return helper(f"{'dynamic' if self.dynamic else 'value'}_{next(self._numbers)}")

    def twice(self, value: ast.expr, *, may_change: bool = False) -> tuple[ast.expr, ast.expr]:
        """An expression for the value's first use, and one for later uses."""
        if isinstance(value, ast.Constant) or (isinstance(value, ast.Name) and not may_change):
            return value, value
        name = self.temporary()
        return ast.NamedExpr(store(name), value), load(name)

    def sized(self, value: ast.expr, modest_bytes: int = _MODEST_PRODUCT) -> ast.expr:
        """Checks a result's size once it is there."""
        first, again = self.twice(value)
        size = ast.Call(ast.Attribute(first, "__sizeof__", ast.Load()), [], [])
        modest = ast.Compare(size, [ast.Lt()], [ast.Constant(modest_bytes)])
        return ast.IfExp(modest, again, call("checked_size", again))
