"""Tells the statements that only define names from those that may do something."""

import ast
from collections.abc import Iterable

from movingcap.build.model import Part
from movingcap_shim.device.firmware import Firmware

_HARMLESS_DECORATORS = ("staticmethod", "classmethod")
_OPERATIONS = (ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.IfExp)
_LITERALS = (ast.Constant, ast.Tuple, ast.operator, ast.unaryop, ast.boolop, ast.cmpop, ast.Load)


class Effects:
    """Takes the statements of one module, in order. In doubt, a statement does something."""

    def __init__(self, firmware: Firmware) -> None:
        self._defined = {"__name__", *firmware.builtins}
        self._modules: set[str] = set()
        self._literals: set[str] = set()
        """An operator on one of these runs none of the program's own code."""
        self._const_names: set[str] = set()

    def only_defines(self, part: Part) -> bool:
        node = part.node
        result = self._is_quiet(node, part)
        bindings = (each for each in part.mentions if each.binds and not each.never_runs)
        bound = {each.name for each in bindings if each.variable.is_global}
        literal = isinstance(node, ast.Assign) and self._is_literal(node.value)
        self._defined |= bound
        self._literals -= bound
        self._literals |= bound if literal else set()
        self._modules -= bound
        self._const_names -= bound
        for imported in part.imports.get(node, ()):
            if isinstance(node, ast.Import):
                self._modules.add(imported.name)
            elif imported.alias.name == "const" and not imported.source:
                self._const_names.add(imported.name)
        return result

    def _is_quiet(self, node: ast.stmt, part: Part) -> bool:
        match node:
            case ast.Pass():
                return True
            case ast.Import() | ast.ImportFrom():
                return all(imported.certain for imported in part.imports[node])
            case ast.If(test=test) if node in part.decided:
                return self._is_inert(test) and all(
                    self._is_quiet(each, part) for each in part.decided[node]
                )
            case ast.Expr(value=value):
                return isinstance(value, ast.Constant)
            case ast.Assign(targets=targets, value=value):
                return all(_is_name(each, value) for each in targets) and self._is_inert(value)
            case ast.FunctionDef(args=parameters, decorator_list=decorators):
                return self._are_inert([*parameters.defaults, *parameters.kw_defaults]) and all(
                    isinstance(each, ast.Name) and each.id in _HARMLESS_DECORATORS
                    for each in decorators
                )
            case ast.ClassDef(bases=bases, body=body, decorator_list=[], keywords=[]):
                return self._are_inert(bases) and all(self._is_quiet(each, part) for each in body)
        return False

    def _are_inert(self, nodes: Iterable[ast.expr | None]) -> bool:
        return all(node is None or self._is_inert(node) for node in nodes)

    def _is_inert(self, node: ast.expr) -> bool:
        match node:
            case ast.Name(id=name):
                return name in self._defined
            case ast.Attribute(value=ast.Name(id=name)):
                return name in self._modules
            case ast.Tuple(elts=items) | ast.List(elts=items):
                return self._are_inert(items)
            case ast.Dict(keys=keys, values=values):
                return self._are_inert([*keys, *values])
            case ast.Lambda(args=parameters):
                return self._are_inert([*parameters.defaults, *parameters.kw_defaults])
        return self._is_literal(node)

    def _is_literal(self, node: ast.AST) -> bool:
        if isinstance(node, ast.Name):
            return node.id in self._literals
        if isinstance(node, ast.Call):
            return self._is_const(node.func) and all(map(self._is_literal, node.args))
        return isinstance(node, _OPERATIONS + _LITERALS) and all(
            map(self._is_literal, ast.iter_child_nodes(node))
        )

    def _is_const(self, function: ast.expr) -> bool:
        match function:
            case ast.Name(id=name):
                return name in self._const_names
            case ast.Attribute(value=ast.Name(id="micropython"), attr="const"):
                return "micropython" in self._modules
        return False


def _is_name(target: ast.expr, value: ast.expr) -> bool:
    """Also several names for as many values, as in `IDLE, BUSY = 0, 1`."""
    if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
        return len(target.elts) == len(value.elts) and all(map(_is_name, target.elts, value.elts))
    return isinstance(target, ast.Name)
