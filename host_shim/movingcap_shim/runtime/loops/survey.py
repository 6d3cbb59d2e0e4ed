"""What the whole script's text tells about its calls. Everything here goes by names."""

import ast
from collections import defaultdict

from movingcap_shim.device.firmware import NEWEST_FIRMWARE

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

Function = ast.FunctionDef | ast.Lambda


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


def bound_names(*nodes: ast.AST) -> set[str]:
    names = set()
    for each in (each for node in nodes for each in ast.walk(node)):
        if isinstance(each, ast.Name) and not isinstance(each.ctx, ast.Load):
            names.add(each.id)
        elif isinstance(each, ast.FunctionDef | ast.ClassDef | ast.ExceptHandler) and each.name:
            names.add(each.name)
        elif isinstance(each, ast.alias):
            names.add(each.asname or each.name)
    return names


class Survey:
    def __init__(self, tree: ast.Module) -> None:
        self.nodes = nodes = list(ast.walk(tree))
        self.called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
        self.functions = [node for node in nodes if isinstance(node, ast.FunctionDef)]
        self.global_names = {
            n for node in nodes if isinstance(node, ast.Global) for n in node.names
        }
        self.nonlocal_names = {
            name for node in nodes if isinstance(node, ast.Nonlocal) for name in node.names
        }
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
        imports = [node for node in self.nodes if isinstance(node, ast.Import)]
        modules = bound_names(*imports) - {"builtins"} - _bound_apart_from_imports(self.nodes)

        def is_plain(node: ast.AST) -> bool:
            match node:
                case ast.Call(func=ast.Attribute(value=ast.Name(id=owner), attr=name)):
                    return owner in modules and name in _DRIVE_CALLS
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

    def shared_names(self) -> set[str]:
        """Variables that a function reads from a scope around it."""
        shared = self.global_names | self.nonlocal_names
        for node in self.nodes:
            if isinstance(node, Function):
                parameters = {arg.arg for arg in ast.walk(node.args) if isinstance(arg, ast.arg)}
                body = node.body if isinstance(node.body, list) else []
                shared |= names_in(node) - parameters - _own_variables(body)
        return shared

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


def _bound_apart_from_imports(nodes: list[ast.AST]) -> set[str]:
    parameters = {node.arg for node in nodes if isinstance(node, ast.arg)}
    return parameters | bound_names(*(node for node in nodes if isinstance(node, ast.Name)))


def _own_variables(body: list[ast.stmt]) -> set[str]:
    """The names that a function's statements bind, without those of the scopes inside it."""
    names, pending = set(), list[ast.AST](body)
    while pending:
        node = pending.pop()
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.add(node.id)
        elif not isinstance(node, Function | ast.ClassDef | ast.comprehension):
            pending += ast.iter_child_nodes(node)
    return names


def _asks_for_harmless_name(call: ast.Call) -> bool:
    """A fixed name, or a fixed beginning as in `getattr(self, "do_" + command)`."""
    harmful = MUTATORS | _REFLECTION | _ITERATORS | {"ticks_ms", "ticks_us", "time", "getattr"}
    match call.args:
        case [_, ast.Constant(value=str(name)), *_]:
            return name not in harmful
        case [_, ast.BinOp(left=ast.Constant(value=str(text)), op=ast.Add() | ast.Mod()), *_]:
            return not any(name.startswith(text.partition("%")[0]) for name in harmful)
    return False
