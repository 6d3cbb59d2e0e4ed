"""Tells where the class that mypy expects is the class that the drive will meet.

That holds for literals, for the results of functions with one result type, and for a variable that
only ever gets such values, all of one class. It never holds for a parameter, an item of a list or
dict, or the data in an object.
"""

import ast
from collections import Counter, defaultdict

from movingcap.check.typecheck.analysis import CALLABLE, OWN, UNKNOWN, Analysis
from movingcap.check.typecheck.variables import Variable, resolve
from movingcap_shim.device.firmware import Firmware

PLAIN_CLASSES = frozenset({"int", "str", "bytes", "mcnet.McNet"})
"""They hold no items of any class, so the signatures of their methods tell the whole truth."""

_PLAIN_RESULTS = frozenset(
    "bin bool bytes chr dict hex int len list oct ord range repr sorted str tuple".split()  # noqa: SIM905
)
_PLAIN_CONTAINER_METHODS = frozenset({"keys", "values", "items", "copy", "count", "index"})
_ITEMS = {"range": "int", "bytes": "int", "str": "str"}
_KEPT_BY_AUGMENTING = tuple(frozenset({name}) for name in ("int", "str", "bytes", "list", "dict"))
_REBIND_GLOBALS = frozenset({"exec", "globals", "locals"})
_RESHAPE_OBJECTS = frozenset({"setattr", "__getattr__", "__new__", "__dict__", *_REBIND_GLOBALS})

_Needs = set[Variable] | None
"""The variables that must be certain for an expression to be so. None if that is not enough."""


class Certainty:
    def __init__(self, tree: ast.Module, analysis: Analysis, firmware: Firmware) -> None:
        self._analysis = analysis
        self._firmware = firmware
        self._variables = resolve(tree)
        self.methods: Counter[str] = Counter()
        """How many classes define a plain method of each name."""
        self.assigned: set[str] = set()
        """The attributes that get a value in any other way."""
        self.quoted: set[str] = set()
        """The script's strings, any of which may reach `hasattr`."""
        self._words: set[str] = set()
        self._inherited = set(firmware.builtins)
        self.fixed_objects = True
        """Whether objects have just the attributes that the script visibly gives them."""
        self._survey(tree)
        self._doubted = self._find_doubted()

    def holds(self, node: ast.expr) -> bool:
        needs = self._needs(node)
        return needs is not None and needs.isdisjoint(self._doubted)

    def class_of(self, node: ast.expr) -> str:
        return self._analysis.class_of(node) if self.holds(node) else UNKNOWN

    def definition(self, node: ast.expr) -> ast.AST | None:
        """The one statement that binds a name."""
        bindings = self._variables[node].bindings if node in self._variables else []
        return bindings[0] if len(bindings) == 1 and self.holds(node) else None

    def _survey(self, tree: ast.Module) -> None:
        modules = self._firmware.modules
        for node in ast.walk(tree):
            match node:
                case ast.Name(name) | ast.FunctionDef(name):
                    self._words.add(name)
                case ast.Constant(str(text)):
                    self.quoted.add(text)
                case ast.Attribute(attr=name):
                    self._words.add(name)
                    if not isinstance(node.ctx, ast.Load):
                        self.assigned.add(name)
                case ast.ClassDef():
                    self._survey_members(node)
                    self.fixed_objects &= len(node.bases) < 2 and not node.decorator_list
                    self.fixed_objects &= all(map(self._is_plain_base, node.bases))
                case ast.ImportFrom(module, [ast.alias("*")]):
                    self._inherited |= modules.get(module or "", frozenset())
                    if module not in modules:
                        self._words |= _REBIND_GLOBALS
                case ast.ImportFrom(module) | ast.Import([ast.alias(module), *_]):
                    self.fixed_objects &= module in modules
        self.fixed_objects &= self._words.isdisjoint(_RESHAPE_OBJECTS)

    def _survey_members(self, definition: ast.ClassDef) -> None:
        methods: set[str] = set()
        pending: list[ast.AST] = list(definition.body)
        while pending:
            match node := pending.pop():
                case ast.FunctionDef(name, decorator_list=[]) if (
                    name not in methods and node in definition.body
                ):
                    methods.add(name)
                case ast.FunctionDef(name) | ast.ClassDef(name) | ast.Name(name, ast.Store()):
                    self.assigned.add(name)
                case ast.alias(name, asname):
                    self.assigned.add(asname or name)
                case _:
                    pending += ast.iter_child_nodes(node)
        self.methods.update(methods)

    def _is_plain_base(self, base: ast.expr) -> bool:
        if base not in self._variables:
            return False
        bindings = self._variables[base].bindings
        return len(bindings) < 2 and all(isinstance(one, ast.ClassDef) for one in bindings)

    def _find_doubted(self) -> set[Variable]:
        dependants: dict[Variable, list[Variable]] = defaultdict(list)
        pending = []
        for variable in set(self._variables.values()):
            needs = self._variable_needs(variable)
            if needs is None:
                pending.append(variable)
            for needed in needs or ():
                dependants[needed].append(variable)
        doubted = set()
        while pending:
            doubted.add(variable := pending.pop())
            pending += dependants.pop(variable, ())
        return doubted

    def _variable_needs(self, variable: Variable) -> _Needs:
        bindings = variable.bindings
        if variable.is_global:
            shadows = bindings and variable.name in self._inherited
            if shadows or not self._words.isdisjoint(_REBIND_GLOBALS):
                return None
        match bindings:
            case [] | [ast.FunctionDef(decorator_list=[]) | ast.ClassDef(decorator_list=[])]:
                return set()
            case [ast.ImportFrom(module)]:
                return set() if module in self._firmware.modules else None
            case [ast.Import(aliases)]:
                known = all(alias.name in self._firmware.modules for alias in aliases)
                return set() if known else None

        classes: set[frozenset[str]] = set()
        sources: list[ast.expr] = []
        for binding in bindings:
            match binding:
                # None is a placeholder, for something that may lie outside this file.
                case ast.Assign(value=ast.Constant(None)):
                    return None
                case ast.Assign(value=value):
                    classes.add(self._analysis.classes.get(value, frozenset({UNKNOWN})))
                    sources.append(value)
                case ast.For(iter=value) | ast.comprehension(iter=value):
                    classes.add(frozenset({_ITEMS.get(self._analysis.class_of(value), UNKNOWN)}))
                    sources.append(value)
                case ast.AugAssign(op=ast.Mult(), value=value):  # 2 * "a" is a str.
                    if self._analysis.class_of(value) != "int":
                        return None
                    sources.append(value)
                case ast.AugAssign():
                    pass
                case _:
                    return None
        if len(classes) != 1 or (only := classes.pop()) & {UNKNOWN, CALLABLE}:
            return None
        if only not in _KEPT_BY_AUGMENTING and any(isinstance(b, ast.AugAssign) for b in bindings):
            return None
        return self._all_needs(sources)

    def _all_needs(self, expressions: list[ast.expr]) -> _Needs:
        together: set[Variable] = set()
        for needs in map(self._needs, expressions):
            if needs is None:
                return None
            together |= needs
        return together

    def _needs(self, node: ast.expr) -> _Needs:
        class_of = self._analysis.class_of
        match node:
            case ast.Constant() | ast.List() | ast.Tuple() | ast.Dict():
                return set()
            case ast.ListComp() | ast.DictComp():
                return set()
            # mypy goes on believing `x is None` after a call that may have changed x.
            case ast.Name() if class_of(node) != "None":
                return {self._variables[node]}
            case ast.Attribute(value) if self._is_module(value):
                return self._needs(value)
            case ast.UnaryOp(operand=value) if class_of(value) == "int":
                return self._needs(value)
            case ast.Subscript(value, index) if class_of(value) in _ITEMS:
                is_slice = isinstance(index, ast.Slice)
                return self._needs(value) if is_slice or not self._firmware.slices else None
            case ast.BinOp(left, ast.Mult(), right) if class_of(left) == "int":
                return self._all_needs([left, right])
            case ast.BinOp(left) if class_of(left) == class_of(node) in {*PLAIN_CLASSES, "list"}:
                return self._needs(left)  # The drive never asks the right operand.
            case ast.Call():
                return self._call_needs(node)
        return None

    def _call_needs(self, call: ast.Call) -> _Needs:
        target = self._analysis.targets.get(call.func, "")
        if target == "micropython.const":
            return self._all_needs([call.func, *call.args])
        if target.startswith(OWN):
            made = self.fixed_objects and self._analysis.class_of(call) == target
            return self._needs(call.func) if made else None
        if target in _PLAIN_RESULTS or target.rpartition(".")[0] in self._firmware.modules:
            return self._needs(call.func)
        if isinstance(call.func, ast.Attribute):
            receiver = self._analysis.class_of(call.func.value)
            is_plain = receiver in {"list", "dict"} and call.func.attr in _PLAIN_CONTAINER_METHODS
            if is_plain or receiver in PLAIN_CLASSES:
                return self._needs(call.func.value)
        return None

    def _is_module(self, node: ast.expr) -> bool:
        return self._analysis.targets.get(node) in self._firmware.modules
