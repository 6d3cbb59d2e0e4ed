"""Keeps those of mypy's complaints that the drive shares, and words them for its users."""

import ast
import re
from collections.abc import Iterator
from difflib import get_close_matches

from movingcap.check.typecheck.analysis import OWN, Analysis, Complaint
from movingcap.check.typecheck.certainty import PLAIN_CLASSES, Certainty
from movingcap.check.typecheck.finding import TypeFinding

_SCALARS = frozenset({"int", "bool", "None"})
_TEXTS = frozenset({"str", "bytes"})
_SEQUENCES = frozenset({"list", "tuple", "range", *_TEXTS})
_CONTAINERS = frozenset({"list", "tuple", "dict"})
_VIEWS = frozenset({"dict_keys", "dict_values", "dict_items"})
_NATIVE = _SCALARS | _SEQUENCES | _CONTAINERS | _VIEWS | PLAIN_CLASSES

_STRICT_BUILTINS = frozenset({"len", "chr", "ord", "abs", "next", "iter", "range", "int"})
_STRICT_MEMBERS = ("mcdrive.", "time.", "mcnet.", "refgo.cmd")
"""For other functions, the stubs are narrower than the drive, or the drive checks nothing."""

_SYMBOLS: dict[type[ast.AST], str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.FloorDiv: "//",
    ast.Mod: "%",
    ast.Pow: "**",
    ast.LShift: "<<",
    ast.RShift: ">>",
    ast.BitOr: "|",
    ast.BitXor: "^",
    ast.BitAnd: "&",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.In: "in",
    ast.NotIn: "in",
    ast.USub: "-",
    ast.UAdd: "+",
    ast.Invert: "~",
}
_BOTH_OPERANDS = re.compile(r'Unsupported operand types for (\S+) \("(\w+).*" and "(\w+).*"\)')
_ONE_OPERAND = re.compile(r"Unsupported (left|right) operand type|No overload variant")
_IN_PLACE = re.compile(r'Argument 1 to "__i(mul|mod)__" of "(str|bytes|list)"')
_EXPECTED = re.compile(r'expected "(.*)"$')


class Judge:
    def __init__(self, analysis: Analysis, certainty: Certainty, tree: ast.Module) -> None:
        self._analysis = analysis
        self._certainty = certainty
        self._class_of = certainty.class_of
        self._parents = {
            child: parent for parent in ast.walk(tree) for child in ast.iter_child_nodes(parent)
        }

    def findings(self) -> Iterator[TypeFinding]:
        for complaint in self._analysis.complaints:
            # mypy points at the operation or at one of its operands, as it sees fit.
            for node in (complaint.node, self._parents[complaint.node]):
                if finding := self._judge(node, complaint):
                    yield finding
                    break

    def _judge(self, node: ast.AST, complaint: Complaint) -> TypeFinding | None:
        match node:
            case ast.Attribute(ctx=ast.Load()) if node is complaint.node:
                return self._attribute(node, complaint)
            case ast.BinOp(left, op, right) | ast.AugAssign(left, op, right):
                return self._operation(node, left, op, right, complaint)
            case ast.Compare(left, [comparison], [right]):
                return self._operation(node, left, comparison, right, complaint)
            case ast.UnaryOp(sign, operand) if "for unary" in complaint.text:
                if (kind := self._class_of(operand)) in _NATIVE - {"int", "bool"}:
                    symbol = _SYMBOLS.get(type(sign))
                    message = f"`{symbol}` needs an int, and this is {_a(kind)}."
                    return TypeFinding(node, "operator", message) if symbol else None
            case ast.Subscript() if complaint.code in {"index", "call-overload"}:
                return self._subscript(node)
            case ast.Call():
                return self._call(node, complaint)
            case ast.For(iter=items) | ast.comprehension(iter=items):
                if '"__iter__"' in complaint.text and (kind := self._class_of(items)) in _SCALARS:
                    advice = " To count, write range(...)." if kind == "int" else ""
                    message = f"`for` cannot go through {_a(kind)}.{advice}"
                    return TypeFinding(items, "operator", message)
        return None

    def _attribute(self, node: ast.Attribute, complaint: Complaint) -> TypeFinding | None:
        name, certainty = node.attr, self._certainty
        if complaint.code != "attr-defined":
            return None
        if '"__iter__"' in complaint.text or name.startswith("__") or name in certainty.quoted:
            return None
        advice = ""
        members = certainty.assigned | certainty.methods.keys()
        if self._is_own_object(node.value) and name not in members:
            subject = "Nothing in the script gives this object an attribute"
            if close := get_close_matches(name, sorted(members), n=1):
                advice = f" Did you mean `{close[0]}`?"
        elif (kind := self._class_of(node.value)) in _NATIVE:
            subject = f"On the drive, {_a(kind)} has no"
            if hint := re.search(r'maybe "(\w+)"', complaint.text):
                advice = f" Did you mean `{hint[1]}`?"
        else:
            return None
        return TypeFinding(node, "attribute", f"{subject} `{name}`.{advice}")

    def _is_own_object(self, node: ast.expr) -> bool:
        is_self = isinstance(node, ast.Name) and node.id == "self"
        kind = self._analysis.class_of(node) if is_self else self._class_of(node)
        return self._certainty.fixed_objects and kind.startswith(OWN)

    def _operation(
        self,
        node: ast.expr | ast.stmt,
        left: ast.expr,
        op: ast.AST,
        right: ast.expr,
        complaint: Complaint,
    ) -> TypeFinding | None:
        first, second, symbol = self._class_of(left), self._class_of(right), _SYMBOLS.get(type(op))
        in_place = isinstance(node, ast.AugAssign)
        if in_place and _IN_PLACE.match(complaint.text) and first in _TEXTS | {"list"}:
            message = f"The drive has no `{symbol}=` for {_a(first)}. Write x = x {symbol} y."
            return TypeFinding(node, "operator", message) if symbol in {"*", "%"} else None
        if complaint.code != "operator" or not {first, second} <= _NATIVE:
            return None
        if both := _BOTH_OPERANDS.match(complaint.text):
            if both.groups() != (symbol, first, second):
                return None
        elif node is not complaint.node or not _ONE_OPERAND.match(complaint.text):
            return None
        # These complaints can be about the items, which are never certain.
        if symbol == "in" and second not in _SCALARS | {"str"}:
            return None
        if first in _CONTAINERS and (
            (symbol == "+" and (first == second or in_place))
            or (symbol != "in" and isinstance(node, ast.Compare))
        ):
            return None
        message = f"`{symbol}` cannot combine {_a(first)} and {_a(second)}."
        if {first, second} == {"str", "int"}:
            message += " Convert one of them with str(...) or int(...)."
        return TypeFinding(node, "operator", message)

    def _subscript(self, node: ast.Subscript) -> TypeFinding | None:
        kind, index = self._class_of(node.value), self._class_of(node.slice)
        if kind in _SCALARS | _VIEWS:
            message = f"[...] does not work on {_a(kind)}."
        elif kind in _SEQUENCES - {"list"} and not isinstance(node.ctx, ast.Load):
            message = f"The items of {_a(kind)} cannot be changed. Make a new one, or use a list."
        elif kind in _SEQUENCES and index in _NATIVE - {"int", "bool"}:
            message = f"The index of {_a(kind)} must be an int, and this is {_a(index)}."
        else:
            return None
        return TypeFinding(node, "operator", message)

    def _call(self, call: ast.Call, complaint: Complaint) -> TypeFinding | None:
        unpacks = any(isinstance(argument, ast.Starred) for argument in call.args)
        if unpacks or any(keyword.arg is None for keyword in call.keywords):
            return None
        if complaint.code == "arg-type" and complaint.node in call.args:
            return self._argument(call, complaint)
        if call is not complaint.node:
            return None
        if "not callable" in complaint.text and (kind := self._class_of(call.func)) in _NATIVE:
            message = f"This is {_a(kind)}, which cannot be called. Is an operator missing?"
            return TypeFinding(call, "call", message)
        if complaint.code == "call-arg" and self._has_exact_signature(call.func):
            return TypeFinding(call, "call", _wrong_arguments(call, complaint.text))
        if complaint.code == "call-overload" and self._builtin(call.func) in {"range", "int"}:
            kinds = [self._class_of(argument) for argument in call.args]
            if kinds and not call.keywords and set(kinds) <= _NATIVE:
                message = f"`{_name(call)}` cannot take {' and '.join(map(_a, kinds))}."
                return TypeFinding(call, "argument", message)
        return None

    def _argument(self, call: ast.Call, complaint: Complaint) -> TypeFinding | None:
        argument = call.args[call.args.index(complaint.node)]  # type: ignore[arg-type]
        kind, expected = self._class_of(argument), _EXPECTED.search(complaint.text)
        if not expected or kind not in _NATIVE or not self._checks_arguments(call.func):
            return None
        if not complaint.text.startswith(f"Argument {call.args.index(argument) + 1} to "):
            return None
        wanted = [name for name in ("int", "str", "bytes") if name in expected[1].split(" | ")]
        if kind in _TEXTS and _TEXTS.intersection(wanted):
            return None  # The drive mostly takes one for the other.
        message = f"`{_name(call)}` cannot take {_a(kind)} here."
        if wanted:
            message += f" It needs {' or '.join(map(_a, wanted))}."
        return TypeFinding(call, "argument", message)

    def _builtin(self, function: ast.expr) -> str:
        target = self._analysis.targets.get(function, "")
        return target if self._certainty.holds(function) else ""

    def _checks_arguments(self, function: ast.expr) -> bool:
        target = self._builtin(function)
        if target in _STRICT_BUILTINS or target.startswith(_STRICT_MEMBERS):
            return True
        return (
            isinstance(function, ast.Attribute)
            and function.attr != "join"
            and self._class_of(function.value) in PLAIN_CLASSES
        )

    def _has_exact_signature(self, function: ast.expr) -> bool:
        certainty = self._certainty
        if isinstance(function, ast.Attribute):
            if self._is_own_object(function.value):
                # `self` may be of a subclass, which has its own idea of the method.
                is_exact = certainty.holds(function.value) or certainty.methods[function.attr] == 1
                return is_exact and function.attr not in certainty.assigned
            if self._class_of(function.value) in PLAIN_CLASSES | _CONTAINERS:
                return True
        match certainty.definition(function):
            case ast.FunctionDef():
                return True
            # Without an `__init__` of its own, we cannot tell what a class accepts.
            case ast.ClassDef(body=body):
                methods = {member.name for member in body if isinstance(member, ast.FunctionDef)}
                return certainty.fixed_objects and "__init__" in methods - certainty.assigned
        return self._builtin(function) in {*_STRICT_BUILTINS, "mcnet.McNet"}


def _wrong_arguments(call: ast.Call, complaint: str) -> str:
    name = _name(call)
    if keyword := re.match(r'Unexpected keyword argument "(\w+)"', complaint):
        return f"`{name}` takes no keyword `{keyword[1]}`. Check its name, or pass it by position."
    if complaint.startswith("Too many"):
        return f"`{name}` gets too many arguments here."
    return f"`{name}` needs more arguments than it gets here."


def _name(call: ast.Call) -> str:
    name = call.func.attr if isinstance(call.func, ast.Attribute) else ast.unparse(call.func)
    return name.encode("latin-1", "replace").decode("utf-8", "replace")


def _a(kind: str) -> str:
    if kind in _VIEWS:
        return f"the result of {kind.removeprefix('dict_')}()"
    return {"None": kind, "bytes": kind, "int": "an int"}.get(kind, f"a {kind.split('.')[-1]}")
