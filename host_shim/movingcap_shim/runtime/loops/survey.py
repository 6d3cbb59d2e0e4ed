"""What the whole script's text tells about its calls. Everything here goes by names."""

import ast
from collections import defaultdict

from movingcap_shim.device.firmware import NEWEST_FIRMWARE
from movingcap_shim.runtime.syntax.scopes import Names, Role

MUTATORS = frozenset(
    {
        *("append", "clear", "extend", "insert", "pop", "popitem", "remove", "reverse", "sort"),
        *("setdefault", "update", "setattr", "delattr", "pack_into", "__setitem__", "__delitem__"),
        *("heap_lock", "heap_unlock", "mem_alloc", "mem_free"),
    }
)
_REFLECTION = frozenset({"eval", "exec", "globals", "locals", "builtins", "__import__", "__dict__"})
_ITERATORS = frozenset({"iter", "enumerate", "zip", "map", "filter", "reversed"})
_CONSUMERS = frozenset(
    {
        *("any", "all", "sum", "min", "max", "list", "tuple", "sorted", "join"),
        *("dict", "bytes", "next", "extend", "update"),
    }
)
_DRIVE_CALLS = frozenset(
    ["readline", "read_until", "in_waiting", "is_connected", "is_open", "reset_input_buffer"]
).union(*(NEWEST_FIRMWARE.modules[name] for name in ("mcdrive", "refgo", "time", "sys")))
_MAY_ITERATE = (
    *(ast.Call, ast.For, ast.comprehension, ast.Starred, ast.In, ast.NotIn),
    *(ast.Yield, ast.YieldFrom),
)


def name_of(node: ast.AST) -> str | None:
    """The last part of `name` or `thing.name`."""
    if isinstance(node, ast.Name):
        return node.id
    return node.attr if isinstance(node, ast.Attribute) else None


def callee(node: ast.AST) -> str | None:
    return name_of(node.func) if isinstance(node, ast.Call) else None


def mutates(node: ast.AST) -> bool:
    """A bare `update()` does nothing to a dict, and a script's own method has its own marks."""
    if not isinstance(node, ast.Call) or callee(node) not in MUTATORS:
        return False
    return callee(node) != "update" or bool(node.args or node.keywords)


def names_in(*nodes: ast.AST) -> set[str]:
    return {each.id for node in nodes for each in ast.walk(node) if isinstance(each, ast.Name)}


class Survey:
    def __init__(self, tree: ast.Module) -> None:
        self.nodes = nodes = list(ast.walk(tree))
        self.called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
        self.functions = [node for node in nodes if isinstance(node, ast.FunctionDef)]
        self.names = names = Names(tree)
        self._binds = {each.node: each.name for each in names.occurrences if each.role is Role.BIND}
        self.global_names = self._declared(ast.Global)
        self.nonlocal_names = self._declared(ast.Nonlocal)
        self._callees: dict[str, set[str | None]] = defaultdict(set)
        for node in nodes:
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                self._callees[node.name] |= self._calls_in(node)
        self._plain_names = {
            node.func.id
            for node in nodes
            if isinstance(node, ast.Call) and isinstance(node.func, ast.Name)
        }
        self._reach: dict[str | None, set[str | None]] = {}

    def _declared(self, kind: type) -> set[str]:
        return {each.name for each in self.names.occurrences if isinstance(each.node, kind)}

    def bound_names(self, *nodes: ast.AST) -> set[str]:
        """By them or anything inside them. A parameter is bound only in a call."""
        parts = (part for node in nodes for part in ast.walk(node) if not isinstance(part, ast.arg))
        return {self._binds[part] for part in parts if part in self._binds}

    def assigned_in(self, function: ast.AST, loop: ast.AST) -> list[str]:
        """The function's own variables that a plain target in the loop binds."""
        targets = (
            node
            for node in ast.walk(loop)
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
        )
        variables = filter(None, map(self.names.variable, targets))
        own = {each.name for each in variables if each.scope.node is function}
        return sorted(name for name in own if not name.startswith("__"))

    def may_reach_drive(self, node: ast.AST) -> bool:
        """A wrong answer only makes the loop's time coarser or its hook slower."""
        reached = {each for name in self._calls_in(node) for each in self._reached_from(name)}
        unknown = (reached & self._plain_names) - self._callees.keys() - NEWEST_FIRMWARE.builtins
        return None in reached or bool(unknown or reached & _DRIVE_CALLS)

    def may_repeat(self, function: ast.FunctionDef) -> bool:
        """By recursion, or called again and again by a builtin, as `__next__` is by `sum`."""
        name = function.name
        return name in ("__next__", "__getitem__") or any(
            name in self._reached_from(other) for other in self._callees[name]
        )

    def hides_state(self) -> bool:
        """Whether state can change where no mark would see it: in an iterator, or by reflection."""
        consumed: set[int] = set()
        own = self._callees.keys()
        for node in self.nodes:
            if isinstance(node, ast.For | ast.comprehension):
                consumed.add(id(node.iter))
            elif isinstance(node, ast.Assign):
                if all(isinstance(target, ast.Tuple | ast.List) for target in node.targets):
                    consumed.add(id(node.value))
            elif isinstance(node, ast.Call):
                name = callee(node)
                if name in _ITERATORS and id(node) in consumed:
                    consumed.update(map(id, node.args))
                elif name in _CONSUMERS and name not in own:
                    consumed.update(map(id, node.args[:1]))
                if name in _ITERATORS and id(node) not in consumed:
                    return True
                if name == "getattr" and not _asks_for_harmless_name(node):
                    return True
            elif (
                isinstance(node, ast.Yield | ast.YieldFrom)
                or (isinstance(node, ast.GeneratorExp) and id(node) not in consumed)
                or (isinstance(node, ast.alias) and node.name in _REFLECTION | MUTATORS)
            ):
                return True
            elif name := name_of(node):
                handed_on = id(node) not in self.called
                if isinstance(node, ast.Attribute):
                    hidden = name in MUTATORS
                else:
                    hidden = name in _ITERATORS or name in ("getattr", "setattr", "delattr")
                if name in _REFLECTION or (hidden and handed_on):
                    return True
        return False

    def self_contained_loops(self) -> set[int]:
        """The loops that call only the drive's modules, and so cannot get at hidden state."""
        if any(each.name.startswith("__") and each.name != "__init__" for each in self.functions):
            return set()

        def is_plain(node: ast.AST) -> bool:
            match node:
                case ast.Call(func=ast.Attribute(value=ast.Name() as owner, attr=name)):
                    return name in _DRIVE_CALLS and self._is_module(owner)
                case ast.Call(func=ast.Name(id="print")):
                    return "print" not in self._callees
                case ast.Tuple(ctx=ast.Store()) | ast.List(ctx=ast.Store()):
                    return False
            return not isinstance(node, _MAY_ITERATE)

        return {
            id(node)
            for node in self.nodes
            if isinstance(node, ast.While) and all(map(is_plain, ast.walk(node)))
        }

    def _is_module(self, name: ast.Name) -> bool:
        variable, parents = self.names.variable(name), self.names.parents
        bindings = variable.bindings if variable and name.id != "builtins" else []
        return {type(parents[each.node]) for each in bindings} == {ast.Import}

    @staticmethod
    def _calls_in(node: ast.AST) -> set[str | None]:
        return {callee(each) for each in ast.walk(node) if isinstance(each, ast.Call)}

    def _reached_from(self, name: str | None) -> set[str | None]:
        if name not in self._reach:
            reached, pending = {name}, [name]
            while pending:
                new = self._callees.get(pending.pop() or "", set()) - reached
                reached |= new
                pending += new
            self._reach[name] = reached
        return self._reach[name]


def _asks_for_harmless_name(call: ast.Call) -> bool:
    """A fixed name, or a fixed beginning as in `getattr(self, "do_" + command)`."""
    harmful = MUTATORS | _REFLECTION | _ITERATORS | {"ticks_ms", "ticks_us", "time", "getattr"}
    match call.args:
        case [_, ast.Constant(value=str(name)), *_]:
            return name not in harmful
        case [_, ast.BinOp(left=ast.Constant(value=str(text)), op=ast.Add() | ast.Mod()), *_]:
            return not any(name.startswith(text.partition("%")[0]) for name in harmful)
    return False
