"""Finds each name in a top-level statement, and the variable that it means."""

import ast
from collections.abc import Iterable

from movingcap.build.files import span_of
from movingcap.build.model import Imported, Mention, Part, Scope, Variable
from movingcap_shim.runtime.syntax import Span

_Comprehension = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp


def find_mentions(part: Part) -> None:
    """Fills `part.mentions`, in the order of execution."""
    walker = _Walker(part)
    walker.visit(part.node, part.module.scope)
    for mention in part.mentions:
        _look_up(mention, skip_class=mention in walker.before_class_binds).add(mention)


def _look_up(mention: Mention, *, skip_class: bool) -> Variable:
    name = mention.name
    for scope in mention.scope.visible():
        if name in scope.declared_global:
            break
        if name in scope.variables:
            if skip_class and scope is mention.scope:
                break  # As in `class A: x = x`, which reads the global.
            return scope.variables[name]
    return mention.scope.module.scope.variable(name)


class _Walker:
    def __init__(self, part: Part) -> None:
        self._part = part
        self._file = part.module.file
        self.before_class_binds: set[Mention] = set()

    def visit(self, node: ast.AST, scope: Scope) -> None:
        match node:
            case ast.Name() | ast.Attribute():
                self._dotted(node, scope)
            case ast.FunctionDef() | ast.Lambda():
                self._function(node, scope)
            case ast.ClassDef():
                self._visit_all([*node.decorator_list, *node.bases, *node.keywords], scope)
                self._visit_all(node.body, Scope(scope.module, node, scope))
                self._bind_defined_name(node, scope)
            case ast.ListComp() | ast.SetComp() | ast.DictComp() | ast.GeneratorExp():
                self._comprehension(node, scope)
            case ast.Assign():
                self._visit_all([node.value, *node.targets], scope)
            case ast.For():
                self._visit_all([node.iter, node.target, *node.body, *node.orelse], scope)
            case ast.ExceptHandler(name=str(name)):
                self._visit_all([node.type], scope)
                tokens = self._file.tokens_in(span_of(node))
                after_as = next(n for n, token in enumerate(tokens) if token.kind == "as") + 1
                self._add(name, node, tokens[after_as].span, scope, binds=True)
                self._visit_all(node.body, scope)
            case ast.Global():
                scope.declared_global.update(node.names)
                for token in self._file.tokens_in(span_of(node)):
                    if token.kind == "NAME":
                        self._add(str(token.value), node, token.span, scope)
            case ast.Nonlocal():
                scope.declared_nonlocal.update(node.names)
            case ast.Import() | ast.ImportFrom():
                for each in self._part.imports[node]:
                    self._add(each.name, node, span_of(node), scope, binds=True, imported=each)
            case _:
                self._visit_all(ast.iter_child_nodes(node), scope)

    def _visit_all(self, nodes: Iterable[ast.AST | None], scope: Scope) -> None:
        for node in nodes:
            if node is not None:
                self.visit(node, scope)

    def _add(
        self,
        name: str,
        node: ast.AST,
        span: Span,
        scope: Scope,
        *,
        binds: bool = False,
        imported: Imported | None = None,
        attributes: tuple[ast.Attribute, ...] = (),
    ) -> None:
        mention = Mention(name, node, span, scope, self._part, binds, imported, attributes)
        self._part.mentions.append(mention)
        if binds and name not in scope.declared_global | scope.declared_nonlocal:
            scope.variable(name)
        elif isinstance(scope.node, ast.ClassDef) and name not in scope.variables:
            self.before_class_binds.add(mention)

    def _dotted(self, node: ast.expr, scope: Scope) -> None:
        attributes: list[ast.Attribute] = []
        while isinstance(node, ast.Attribute):
            attributes.insert(0, node)
            node = node.value
        if isinstance(node, ast.Name):
            binds = not isinstance(node.ctx, ast.Load)
            self._add(node.id, node, span_of(node), scope, binds=binds, attributes=(*attributes,))
        else:
            self.visit(node, scope)

    def _bind_defined_name(self, node: ast.FunctionDef | ast.ClassDef, scope: Scope) -> None:
        name = self._file.tokens_in(span_of(node))[1]
        self._add(node.name, node, name.span, scope, binds=True)

    def _function(self, node: ast.FunctionDef | ast.Lambda, scope: Scope) -> None:
        decorators = node.decorator_list if isinstance(node, ast.FunctionDef) else []
        self._visit_all([*decorators, *node.args.defaults, *node.args.kw_defaults], scope)
        inner = Scope(scope.module, node, scope)
        for parameter in ast.iter_child_nodes(node.args):
            if isinstance(parameter, ast.arg):
                self._add(parameter.arg, parameter, Span.of(parameter), inner, binds=True)
        if isinstance(node, ast.Lambda):
            self.visit(node.body, inner)
        else:
            self._visit_all(node.body, inner)
            self._bind_defined_name(node, scope)

    def _comprehension(self, node: _Comprehension, scope: Scope) -> None:
        first = node.generators[0]
        self.visit(first.iter, scope)
        rest = (child for child in ast.iter_child_nodes(node) if child is not first)
        self._visit_all([first.target, *first.ifs, *rest], Scope(scope.module, node, scope))
