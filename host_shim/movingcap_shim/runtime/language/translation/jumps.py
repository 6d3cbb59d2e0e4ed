"""Rewrites the `raise`, `break` and `continue` statements that go elsewhere on the drive.

Each function has its own stack of `try` and `with` blocks there. A bare `raise` searches only that.
A `finally` clause runs when its block is already off the stack, but a `break` in it still takes one
block off: that of the next statement around the loop.
"""

import ast
from copy import deepcopy
from enum import Enum
from typing import NamedTuple

from movingcap_shim.runtime.language.names import helper
from movingcap_shim.runtime.language.translation.nodes import call, load, runtime, store, verbatim

_LOOPS = (ast.For, ast.While)


class Part(Enum):
    BODY = "body"
    HANDLER = "handlers"
    ELSE = "orelse"
    FINALLY = "finalbody"


class _Block(NamedTuple):
    """One of the blocks around a statement."""

    owner: ast.stmt
    part: Part

    @property
    def is_loop(self) -> bool:
        return isinstance(self.owner, _LOOPS) and self.part is Part.BODY


class JumpRewriter:
    """It runs before the rest of the translation, which then translates what it has copied."""

    def __init__(self) -> None:
        self._flags: dict[ast.stmt, str] = {}
        """For each `try` that a `break` can leave: the variable which says that it has."""

    def block(self, body: list[ast.stmt], around: tuple[_Block, ...] = ()) -> list[ast.stmt]:
        result = []
        for statement in body:
            for each in self._statement(statement, around):
                result.append(
                    each if hasattr(each, "lineno") else ast.copy_location(each, statement)
                )
        return result

    def _statement(self, node: ast.stmt, around: tuple[_Block, ...]) -> list[ast.stmt]:
        match node:
            case ast.FunctionDef() | ast.ClassDef():
                node.body = self.block(node.body)
            case ast.Raise(exc=None):
                if not any(each.part in (Part.HANDLER, Part.FINALLY) for each in around):
                    text = ast.Constant("no active exception to reraise")
                    node.exc = verbatim(call("RuntimeError", text))
            case ast.Continue() if _leaves_finally(around):
                return [ast.Expr(verbatim(call("continue_in_finally")))]
            case ast.Break() if _leaves_finally(around):
                warning = ast.Expr(verbatim(call("break_in_finally")))
                return [warning, *self._leave_one_more(around), node]
            case ast.If() | ast.For() | ast.While() | ast.With() | ast.Try():
                return self._compound(node, around)
        return [node]

    def _compound(self, node: ast.stmt, around: tuple[_Block, ...]) -> list[ast.stmt]:
        # The `finally` clause comes first, as a `break` in the other parts may copy it.
        for part in (Part.FINALLY, Part.BODY, Part.ELSE):
            if body := getattr(node, part.value, None):
                setattr(node, part.value, self.block(body, (*around, _Block(node, part))))
        handlers = node.handlers if isinstance(node, ast.Try) else []
        for handler in handlers:
            handler.body = self.block(handler.body, (*around, _Block(node, Part.HANDLER)))
        if not (flag := self._flags.get(node)):
            return [node]
        nothing = ast.Tuple([], ast.Load())
        missed = ast.IfExp(verbatim(load(flag)), verbatim(runtime("BaseException")), nothing)
        handlers.insert(0, ast.copy_location(ast.ExceptHandler(missed, None, [ast.Raise()]), node))
        return [_set(flag, False), node]

    def _leave_one_more(self, around: tuple[_Block, ...]) -> list[ast.stmt]:
        loop = max(index for index, each in enumerate(around) if each.is_loop)
        blocks = (each for each in reversed(around[:loop]) if isinstance(each.owner, ast.Try))
        owner, part = next(blocks, (None, None))
        if not isinstance(owner, ast.Try):
            return []
        if owner.handlers and part is Part.BODY:
            flag = self._flags.setdefault(owner, helper(f"left_{len(self._flags)}"))
            return [_set(flag, True)]
        if part in (Part.BODY, Part.ELSE) and not any(map(_cannot_be_copied, owner.finalbody)):
            return deepcopy(owner.finalbody)
        return []


def _leaves_finally(around: tuple[_Block, ...]) -> bool:
    """Whether a `finally` clause lies between a statement and its loop."""
    for each in reversed(around):
        if each.is_loop or each.part is Part.FINALLY:
            return not each.is_loop
    return False


def _cannot_be_copied(statement: ast.stmt) -> bool:
    placed = ast.Break | ast.Continue | ast.Global | ast.Nonlocal
    return any(isinstance(node, placed) for node in ast.walk(statement))


def _set(flag: str, value: bool) -> ast.stmt:
    return ast.Assign([verbatim(store(flag))], ast.Constant(value))
