"""Translates statements."""

import ast
from collections.abc import Iterator
from typing import Any

from movingcap_shim.runtime.language.names import helper, variable
from movingcap_shim.runtime.language.translation.expressions import ExpressionTranslator
from movingcap_shim.runtime.language.translation.nodes import (
    COMPREHENSIONS,
    call,
    load,
    runtime,
    store,
)
from movingcap_shim.runtime.language.translation.operations import Plan, Way

_DEFINITIONS = (ast.FunctionDef, ast.ClassDef, ast.Lambda)
_LOOPS = (ast.For, ast.While)


class Translator(ExpressionTranslator):
    def visit_Module(self, node: ast.Module) -> ast.Module:
        body: list[ast.stmt] = []
        for statement in node.body:
            result = self.visit(statement)
            for each in result if isinstance(result, list) else [result]:
                if not self.dynamic and any(isinstance(n, _LOOPS) for n in _within([each])):
                    body.append(_with_fast_globals(each))
                body.append(each)
        node.body = body
        return node

    def visit_Expr(self, node: ast.Expr) -> ast.stmt:
        if isinstance(node.value, ast.Constant):
            node.value.value = None  # There are no docstrings.
        node.value = self.visit(node.value)
        return node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> list[ast.stmt]:
        node.decorator_list = list(map(self.visit, node.decorator_list))
        node.args = self.visit(node.args)
        self._visit_scope(node)
        if keywords := node.args.kwarg:
            convert = ast.Assign(
                [store(keywords.arg)], call("dict_of_keywords", load(keywords.arg))
            )
            node.body.insert(0, ast.copy_location(convert, node.body[0]))
        return _under_its_variable(node)

    def visit_ClassDef(self, node: ast.ClassDef) -> list[ast.stmt]:
        node.decorator_list = list(map(self.visit, node.decorator_list))
        node.bases = list(map(self.visit, node.bases))
        node.keywords = list(map(self.visit, node.keywords))
        self._visit_scope(node)
        return _under_its_variable(node)

    def _visit_scope(self, node: ast.FunctionDef | ast.ClassDef) -> None:
        self.scopes.append(node)
        node.body = self._block(node.body)
        self.scopes.pop()

    def _block(self, body: list[ast.stmt]) -> list[ast.stmt]:
        block = []
        for statement in body:
            result = self.visit(statement)
            block += result if isinstance(result, list) else [result]
        return block

    def visit_Global(self, node: ast.Global | ast.Nonlocal) -> ast.stmt:
        node.names = list(map(variable, node.names))
        return node if len(self.scopes) > 1 else ast.Pass()

    visit_Nonlocal = visit_Global

    def visit_alias(self, node: ast.alias) -> ast.alias:
        node.asname = node.asname and variable(node.asname)
        return node

    def visit_For(self, node: ast.For) -> ast.stmt:
        self.note_loop(node.iter, node.body)
        node.iter = self.iterable(node.iter, counted=isinstance(node.target, ast.Name))
        node.target = self.visit(node.target)
        node.body, node.orelse = self._block(node.body), self._block(node.orelse)
        return node

    def visit_Assign(self, node: ast.Assign) -> ast.stmt:
        self.generic_visit(node)
        match node:
            case ast.Assign(value=ast.Tuple() | ast.List()):
                pass
            case ast.Assign(targets=[ast.Tuple(elts=targets) | ast.List(elts=targets)]):
                if any(isinstance(target, ast.Starred) for target in targets):
                    node.value = call("unpacked", node.value)
                elif self.facts.generators_return:
                    node.value = call("unpacked_exactly", node.value, ast.Constant(len(targets)))
        return node

    def visit_AugAssign(self, node: ast.AugAssign) -> list[ast.stmt]:
        operation = ast.BinOp(node.target, node.op, node.value)
        plan = self.plan(operation, tracked=self.flow.is_tracked(node))
        steps: list[ast.stmt] = []
        target = self.visit(node.target)
        value = self.visit(node.value)
        if plan in (Plan(Way.HOST), Plan(Way.HOST_BUT_NO_BOOL)):
            node.target = target
            node.value = value if plan.way is Way.HOST else ast.UnaryOp(ast.UAdd(), value)
            return [node]
        if not isinstance(target, ast.Name):
            target.value = self._kept(target.value, steps)
        if isinstance(target, ast.Subscript):
            index = target.slice
            if isinstance(index, ast.Slice):
                for name, part in ast.iter_fields(index):
                    setattr(index, name, part and self._kept(part, steps))
            else:
                target.slice = self._kept(index, steps)
        current = type(target)(**{**dict(ast.iter_fields(target)), "ctx": ast.Load()})
        result = self.operation(operation, plan, current, value, in_place=True)
        return [*steps, ast.Assign([target], result)]

    def _kept(self, value: ast.expr, steps: list[ast.stmt]) -> ast.expr:
        """Evaluates a part of a target once."""
        if isinstance(value, ast.Constant) or (isinstance(value, ast.Name) and value.id == "self"):
            return value
        name = self.temporary()
        steps.append(ast.Assign([store(name)], value))
        return load(name)

    def visit_Delete(self, node: ast.Delete) -> list[ast.stmt]:
        steps, targets = [], list(node.targets)
        while targets:
            target = targets.pop(0)
            if isinstance(target, ast.Tuple | ast.List):
                targets[:0] = target.elts
            else:
                steps.append(self._deletion(target))
        return steps or [ast.Pass()]

    def _deletion(self, target: ast.expr) -> ast.stmt:
        if isinstance(target, ast.Subscript) and not isinstance(target.slice, ast.Slice):
            return ast.Expr(call("delete_item", self.visit(target.value), self.visit(target.slice)))
        held = self.names.variable(target) if isinstance(target, ast.Name) else None
        deletion = ast.Delete([self.visit(target)])
        if not held or not (held.is_global or held.scope.is_class):
            return deletion
        # The drive deletes it as a key from a dict, and lets the dict's error through.
        absent = ast.Raise(call("KeyError", ast.Constant(held.name)))
        return ast.Try(
            [deletion], [ast.ExceptHandler(runtime("NameError"), None, [absent])], [], []
        )

    def visit_withitem(self, node: ast.withitem) -> ast.withitem:
        self.generic_visit(node)
        node.context_expr = ast.copy_location(call("Managed", node.context_expr), node.context_expr)
        return node

    def visit_ExceptHandler(self, node: ast.ExceptHandler) -> ast.ExceptHandler:
        node.name = node.name and variable(node.name)
        self.generic_visit(node)
        return node

    def visit_Try(self, node: ast.Try) -> ast.stmt:
        self.generic_visit(node)
        if node.handlers:
            # It has the line of `try`, so that no handler seems to have run.
            passing = ast.ExceptHandler(call("uncatchable"), None, [ast.Raise()])
            node.handlers.insert(0, ast.copy_location(passing, node))
        if node.finalbody:
            calm = ast.Compare(call("exception"), [ast.Is()], [ast.Constant(None)])
            guarded = ast.If(ast.BoolOp(ast.Or(), [calm, call("may_clean_up")]), node.finalbody, [])
            node.finalbody = [ast.copy_location(guarded, node.finalbody[0])]
        return node


def _within(nodes: list[Any], skipping: tuple[type, ...] = ()) -> Iterator[ast.AST]:
    """The nodes and all below them in the same scope."""
    pending = list(nodes)
    while pending:
        node = pending.pop()
        yield node
        if not isinstance(node, _DEFINITIONS + skipping):
            pending += ast.iter_child_nodes(node)


def _under_its_variable(node: ast.FunctionDef | ast.ClassDef) -> list[ast.stmt]:
    """A private name stays in the definition, for tracebacks, and the result moves."""
    name = variable(node.name)
    if name == node.name:
        return [node]
    return [
        node,
        ast.Assign([store(name)], load(node.name)),
        ast.Delete([ast.Name(node.name, ast.Del())]),
    ]


def _with_fast_globals(statement: ast.stmt) -> ast.stmt:
    """Dead code that speeds up a loop at the top level, and so pays for the loop's hook.

    The host looks a module's variables up faster if any function declares them as global.
    """
    nodes = _within([statement], skipping=COMPREHENSIONS)
    names = sorted({each.id for each in nodes if isinstance(each, ast.Name)})
    function: Any = ast.parse("def f(): pass").body[0]
    function.name = helper("globals")
    function.body = [ast.Global(names)] if names else function.body
    dead = ast.If(ast.Constant(False), [function], [])
    for node in ast.walk(dead):
        vars(node).update(lineno=statement.lineno, end_lineno=statement.lineno)
        vars(node).update(col_offset=0, end_col_offset=0)
    return dead
