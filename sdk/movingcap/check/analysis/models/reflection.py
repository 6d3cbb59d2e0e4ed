"""The builtins that work on classes, attributes and the script's surroundings."""

import ast

from movingcap.check.analysis import attributes, classes, containers, formats, modules
from movingcap.check.analysis.machine import Call, Refused
from movingcap.check.analysis.natives import models
from movingcap.check.analysis.values import (
    ANYTHING,
    BOOL,
    FALSE,
    INT,
    NONE,
    TRUE,
    UNKNOWN,
    Atom,
    Bound,
    Class,
    FunctionNode,
    Native,
    Super,
    Value,
    is_a,
    is_vague,
    join,
    join_all,
    one,
    only,
    text,
)
from movingcap.check.problem import readable
from movingcap.check.rules import differences, language
from movingcap_shim.runtime.syntax import parse_tolerantly

_FUNCTIONS = (ast.FunctionDef, ast.Lambda)
_MAY_SKIP = (ast.IfExp, ast.BoolOp, ast.Lambda, ast.comprehension, ast.Compare, ast.Assign)
"""With one of these, a name may never be looked up among the globals."""


@models("isinstance")
def _isinstance(call: Call) -> Value | None:
    m = call.m
    kinds = [only(kind) for kind in containers.known_items(m, call.arg(1)) or [call.arg(1)]]
    if not all(isinstance(kind, Native | Class) for kind in kinds):
        return BOOL
    if (
        Native("type", "int") in kinds
        and Native("type", "bool") not in kinds
        and is_a(call.arg(0), "bool")
    ):
        message = "On the drive, a bool is no instance of int. Test for (int, bool)."
        m.warn(differences.BOOL, call.node, message)

    def test(atom: Atom) -> Value:
        own = classes.class_of(atom)
        lineage = classes.ancestry(m, own) if own else [ANYTHING]
        if any(kind in lineage for kind in kinds):
            return TRUE
        unsure = ANYTHING in lineage or Native("type", "object") in kinds
        return BOOL if unsure or atom.type == "exception" else FALSE

    return join_all(map(test, call.arg(0)))


@models("callable")
def _callable(call: Call) -> Value | None:
    return FALSE if is_a(call.arg(0), "NoneType", "int", "str", "list", "tuple", "dict") else BOOL


@models("type")
def _type(call: Call) -> Value | None:
    if call.count != 1:
        return None
    kinds = [None if a.type == "exception" else classes.class_of(a) for a in call.arg(0)]
    return frozenset(kind or ANYTHING for kind in kinds)


@models("hasattr getattr")
def _getattr(call: Call) -> Value | None:
    m, name = call.m, text(call.arg(1))
    if name is None:
        for known in sorted(m.outline.attributes):
            m.store.escape(m.store.read(("named", known)))
        return None
    if call.name == "getattr" and call.count == 2:
        return attributes.load(m, call.arg(0), name, call.node)

    def of(atom: Atom) -> Value:
        try:
            found = attributes.attribute_of(m, atom, name, call.node)
        except Refused:
            return call.arg(2, FALSE)
        if call.name == "getattr":
            return join(found, call.arg(2))
        return BOOL if is_vague(atom) or isinstance(atom, Class) or found == UNKNOWN else TRUE

    return join_all(map(of, call.arg(0)))


@models("setattr")
def _setattr(call: Call) -> Value:
    name = text(call.arg(1)) or attributes.ANY_ATTRIBUTE
    attributes.store(call.m, call.arg(0), name, call.arg(2), call.node)
    return NONE


@models("hash id")
def _address(call: Call) -> Value:
    return INT


@models("super.__init__")
def _init_of_object(call: Call) -> Value:
    if call.arguments.values():
        message = "No base class has __init__, and that of object takes no arguments. Drop them."
        raise Refused(language.BUILTIN_ARGUMENTS, "TypeError", message)
    return NONE


@models("staticmethod classmethod")
def _wrap(call: Call) -> Value:
    return frozenset(Bound(call.name, atom, None) for atom in call.arg(0))


@models("super")
def _super(call: Call) -> Value | None:
    m, function = call.m, call.m.frame.function
    named = only(call.arg(0))
    owner = named.node if isinstance(named, Class) else m.outline.enclosing(function, ast.ClassDef)
    if not isinstance(owner, ast.ClassDef) or not isinstance(function, FunctionNode):
        return None
    if any(
        getattr(each, "id", "") == "classmethod" for each in getattr(function, "decorator_list", ())
    ):
        message = "Through super(), the base's class method gets `type` as cls. Name the base."
        m.warn(differences.CLASSES, call.node, message)
        return one(Super("super", owner, Native("type", "type")))
    receivers = call.arg(1)
    if not call.count and function.args.args:
        first = function.args.args[0]
        receivers = m.frame.env.get(m.outline.variables[first, first.arg], UNKNOWN)
    return frozenset(Super("super", owner, receiver) for receiver in receivers or UNKNOWN)


@models("print")
def _print(call: Call) -> None:
    for value in call.arguments.positional:
        formats.note_exception_text(call.m, value, call.node, as_repr=False)


@models("open")
def _open(call: Call) -> Value:
    message = "The drive has no files, and open returns None. Keep the data in the script."
    call.m.warn(differences.NO_FILES, call.node, message)
    return NONE


@models("locals")
def _locals(call: Call) -> None:
    if isinstance(call.m.frame.function, FunctionNode):
        message = "On the drive, locals() omits the function's variables. Pass them by name."
        call.m.warn(differences.SCOPES, call.node, message)


@models("eval exec")
def _eval(call: Call) -> None:
    """Apart from its names, what the text does when it runs is left to the start run."""
    m, code = call.m, text(call.arg(0))
    m.lose_track()
    if code is None:
        return
    parsed = parse_tolerantly(code.strip().encode("latin-1"), m.firmware)
    for refusal in parsed.refusals:
        message = f"The text for {call.name} does not compile: {refusal.detail}."
        raise Refused(language.VALUE, refusal.kind, message)
    if call.name == "eval" and call.count == 1:
        _require_globals(call, parsed.tree)


def _require_globals(call: Call, expression: ast.Module) -> None:
    """On the drive, `eval` sees no function's variables."""
    outline, parts = call.m.outline, list(ast.walk(expression))
    in_a_class = isinstance(outline.enclosing(call.node, ast.ClassDef, *_FUNCTIONS), ast.ClassDef)
    if outline.has_hidden_names or in_a_class or any(isinstance(p, _MAY_SKIP) for p in parts):
        return
    known = {*outline.module.variables, *call.m.firmware.builtins, "__name__"}
    for name in (part.id for part in parts if isinstance(part, ast.Name)):
        if name not in known:
            message = (
                f"eval sees only globals and builtins, and {readable(name)} is neither. "
                "Pass it in a dict, as the second argument."
            )
            raise Refused(language.UNDEFINED_NAME, "NameError", message)


@models("__import__")
def _import(call: Call) -> Value | None:
    name = text(call.arg(0))
    if name is None:
        return None
    call.m.facts.imports[call.node] = name
    return modules.load(call.m.firmware, name)
