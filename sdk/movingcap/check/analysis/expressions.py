"""Evaluates expressions, and assigns to targets."""

import ast
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import Any

from movingcap.check.analysis import advice, attributes, comparisons, containers, modules, operators
from movingcap.check.analysis.calls import Calls
from movingcap.check.analysis.machine import Arguments
from movingcap.check.analysis.values import (
    BOOL,
    FAILED,
    FALSE,
    NONE,
    NOTHING,
    STR,
    TRUE,
    UNKNOWN,
    Bound,
    Dict,
    Function,
    FunctionNode,
    Native,
    Value,
    const,
    is_a,
    join,
    join_all,
    one,
    only,
    truth,
    truth_of,
    widen,
)
from movingcap.check.problem import readable
from movingcap.check.rules import api, differences, language


class Expressions(Calls):
    def evaluate(self, node: ast.expr) -> Value:
        self.visit(node)
        return _EVALUATORS[type(node)](self, node)

    def decide(self, node: ast.expr) -> bool | None:
        return self._truth(self.evaluate(node), node)

    def _truth(self, value: Value, node: ast.expr) -> bool | None:
        atom = only(value)
        if is_a(value, "dict_view"):
            message = "On the drive, a dict view is true even when empty. Test the dict itself."
            self.warn(differences.VIEWS, node, message)
        elif isinstance(node, ast.Attribute):
            self._note_uncalled(atom.function if isinstance(atom, Bound) else atom, node)
        return truth(value)

    def _note_uncalled(self, atom: object, node: ast.expr) -> None:
        name = getattr(node, "attr", None) or getattr(node, "id", None)
        if isinstance(atom, Native) and atom.type == "function" and atom.name.endswith(f".{name}"):
            self.warn(api.NOT_CALLED, node, f"This does not call {name}. Write {name}().")

    def evaluate_for_effect(self, node: ast.expr) -> None:
        atom = only(self.evaluate(node))
        self._note_uncalled(atom.function if isinstance(atom, Bound) else atom, node)

    def _perhaps(self, node: ast.expr) -> Value:
        certain, self.frame.certain = self.frame.certain, False
        value = self.evaluate(node)
        self.frame.certain = certain
        return value

    def _constant(self, node: ast.Constant) -> Value:
        return FAILED if isinstance(node.value, float) else const(node.value)

    def read_name(self, node: ast.Name) -> Value:
        name, outline = node.id, self.outline
        variable = outline.variables.get((node, name))
        is_builtin = name in self.firmware.builtins
        if variable is None:
            return modules.builtin(name) if is_builtin else self._undefined(node)
        is_global = variable.scope is outline.module
        hidden = UNKNOWN if is_global and outline.has_hidden_names else NOTHING
        if variable.shared or variable.scope.function is not self.frame.function:
            value = self.store.or_unknown(self.store.read(variable))
        elif variable in self.frame.env:
            value = self.frame.env[variable]
        elif is_global and is_builtin:
            return modules.builtin(name)
        elif hidden or isinstance(variable.scope.node, ast.ClassDef):
            return UNKNOWN
        else:
            message = f"{readable(name)} has no value here."
            if not is_global and name in outline.module.variables:
                message += f" To use the global, add `global {readable(name)}` to the function."
            elif any(isinstance(each.node, ast.ExceptHandler) for each in variable.bindings):
                message += " A handler deletes its name at its end. Copy the value in the handler."
            elif name in advice.BUILTINS:
                return self._undefined(node)
            return self.fail(language.UNDEFINED_NAME, node, "NameError", message)
        if hidden and not is_a(value, "module", "function", "type"):
            return value | self.store.escape(value)
        return value

    def _undefined(self, node: ast.Name) -> Value:
        name, firmware = node.id, self.firmware
        if name == "__name__":
            return const("__main__")
        if name in advice.BUILTINS:
            # A newer firmware has the name `slice`, but nothing can be done with it.
            cure = advice.cure(firmware, lambda newer: name in newer.builtins - {"slice"})
            message = advice.sentences(f"The drive has no {name}.", cure, advice.BUILTINS[name])
            return self.fail(language.MISSING_BUILTIN, node, "NameError", message)
        if self.outline.has_hidden_names:
            return UNKNOWN
        homes = [
            each for each in ("micropython", "mcdrive", "time") if name in firmware.modules[each]
        ]
        if name in firmware.modules:
            hint = f"Add `import {name}`."
        elif homes:
            hint = f"Add `from {homes[0]} import {name}`."
        else:
            hint = ""
        message = readable(advice.sentences(advice.NOT_DEFINED.format(name), hint))
        return self.fail(language.UNDEFINED_NAME, node, "NameError", message)

    def _attribute(self, node: ast.Attribute) -> Value:
        return attributes.load(self, self.evaluate(node.value), node.attr, node)

    def _bounds(self, node: ast.Slice) -> list[Value]:
        return [self.evaluate(n) if n else NONE for n in (node.lower, node.upper, node.step)]

    def _subscript(self, node: ast.Subscript) -> Value:
        value = self.evaluate(node.value)
        if not isinstance(node.slice, ast.Slice):
            return containers.load_item(self, value, self.evaluate(node.slice), node)
        bounds = self._bounds(node.slice)
        return containers.load_slice(self, value, bounds, node)

    def _binary(self, node: ast.BinOp) -> Value:
        left, right = self.evaluate(node.left), self.evaluate(node.right)
        return operators.binary(self, node.op, left, right, node)

    def _unary(self, node: ast.UnaryOp) -> Value:
        if not isinstance(node.op, ast.Not):
            return operators.unary(self, node, self.evaluate(node.operand))
        answer = self.decide(node.operand)
        return BOOL if answer is None else const(not answer)

    def _compare(self, node: ast.Compare) -> Value:
        left, result = self.evaluate(node.left), TRUE
        for op, operand in zip(node.ops, node.comparators, strict=True):
            right = self.evaluate(operand) if result == TRUE else self._perhaps(operand)
            if isinstance(op, ast.Eq | ast.NotEq) and is_a(right, "int", "bool"):
                self._note_uncalled(only(left), node.left)
            answer = truth(comparisons.compare(self, op, left, right, node))
            if answer is False:
                return FALSE
            left, result = right, result if answer else BOOL
        return result

    def _boolean(self, node: ast.BoolOp) -> Value:
        stops_on, result, sure = isinstance(node.op, ast.Or), NOTHING, True
        for index, operand in enumerate(node.values[:-1]):
            value = self.evaluate(operand) if sure else self._perhaps(operand)
            answer = self._truth(value, operand)
            result |= {atom for atom in value if truth_of(atom) is not (not stops_on)}
            if answer is stops_on:
                self.skip(node.values[index + 1 :], deliberate=self.probes.is_probe(operand))
                return result
            sure = sure and answer is not None
        last = node.values[-1]
        if sure:
            return join(result, self.evaluate(last))
        with self.depending_on(node.values[0]):
            return join(result, self._perhaps(last))

    def _conditional(self, node: ast.IfExp) -> Value:
        answer = self.decide(node.test)
        if answer is None:
            with self.depending_on(node.test):
                return join(self._perhaps(node.body), self._perhaps(node.orelse))
        self.skip(
            [node.orelse if answer else node.body], deliberate=self.probes.is_probe(node.test)
        )
        return self.evaluate(node.body if answer else node.orelse)

    def _items(self, nodes: Sequence[ast.expr]) -> tuple[list[Value], Value | None]:
        """The values up to a `*` of unknown length, and what comes from there on."""
        items: list[Value] = []
        rest: Value | None = None
        for node in nodes:
            if not isinstance(node, ast.Starred):
                known: Sequence[Value] | None = [element := self.evaluate(node)]
            else:
                value = self.evaluate(node.value)
                known = containers.known_items(self, value)
                element = containers.consume(self, value, node)
            if known is None or rest is not None:
                rest = join(rest or NOTHING, element)
            else:
                items += known
        return items, rest

    def _sequence(self, node: ast.List | ast.Tuple) -> Value:
        kind = "list" if isinstance(node, ast.List) else "tuple"
        items, rest = self._items(node.elts)
        if rest is None:
            return self.store.sequence(kind, node, items)
        return self.store.sequence(kind, node, element=join(rest, *items))

    def _dict(self, node: ast.Dict) -> Value:
        pairs = [
            (self.evaluate(key), self.evaluate(value))
            if key
            else (UNKNOWN, self.store.escape(self.evaluate(value)))
            for key, value in zip(node.keys, node.values, strict=True)
        ]
        if any(is_a(key, "list", "dict") for key, _ in pairs):
            self.fail(language.CERTAIN_EXCEPTION, node, "TypeError", advice.NO_KEY)
        return self.store.mapping(node, pairs, exact=True)

    def _comprehension(self, node: ast.ListComp | ast.GeneratorExp | ast.DictComp) -> Value:
        parts = [node.key, node.value] if isinstance(node, ast.DictComp) else [node.elt]
        certain, rows = self.frame.certain, []
        may_stop_early = isinstance(node, ast.GeneratorExp) and not containers.is_used_up(
            self, node
        )

        def run(clauses: list[ast.comprehension]) -> None:
            if not clauses:
                rows.append([self.evaluate(part) for part in parts])
                return
            clause = clauses[0]
            source = self.evaluate(clause.iter)
            element = containers.element(self, source, clause.iter)
            items = containers.known_items(self, source)
            if not isinstance(node, ast.DictComp) and not clause.ifs:
                containers.warn_if_unordered(self, source, node)
            self.frame.certain &= bool(items) and not may_stop_early
            for item in items or [element]:
                costly = not affordable()
                self.assign(clause.target, element if costly else item)
                answers = [self.decide(test) for test in clause.ifs[:1]]
                if False in answers:
                    self.skip([*clause.ifs[1:], *parts], deliberate=True)
                else:
                    self.frame.certain &= None not in answers and len(clause.ifs) < 2
                    for test in clause.ifs[1:]:
                        self.decide(test)
                    run(clauses[1:])
                if costly:
                    break

        env = self.frame.env
        if isinstance(node, ast.GeneratorExp) and not isinstance(
            self.outline.parents[node], ast.Call
        ):
            # It runs later, when the variables may hold other values.
            self.frame.env = {variable: widen(value) for variable, value in env.items()}
        timing = self.lazily(node) if isinstance(node, ast.GeneratorExp) else nullcontext()
        with self.unrolling() as affordable, timing:
            run(node.generators)
        self.frame.env = env
        self.frame.certain = certain
        self.lose_track()
        if isinstance(node, ast.DictComp):
            return self.store.mapping(node, [(key, value) for key, value in rows], exact=False)
        kind = "list" if isinstance(node, ast.ListComp) else "generator"
        return self.store.sequence(kind, node, element=join_all(row[0] for row in rows))

    def _call_expression(self, node: ast.Call) -> Value:
        callee = self.evaluate(node.func)
        positional, rest = self._items(node.args)
        keywords, is_open = {}, rest is not None
        if rest:
            self.store.escape(rest)
        for keyword in node.keywords:
            value = self.evaluate(keyword.value)
            atom = only(value)
            if keyword.arg:
                keywords[keyword.arg] = value
            elif isinstance(atom, Dict) and (pairs := self.store.pairs(atom)) is not None:
                keywords.update({str(key.value): item for key, item in pairs})
            else:
                is_open = True
                self.store.escape(value)
        return self.call(callee, Arguments(positional, keywords, is_open), node)

    def define(self, node: FunctionNode) -> Value:
        spec = node.args
        named = [*spec.posonlyargs, *spec.args]
        for parameter, default in (
            *zip(reversed(named), reversed(spec.defaults), strict=False),
            *zip(spec.kwonlyargs, spec.kw_defaults, strict=False),
        ):
            if default:
                self.store.write((parameter, "default"), self.evaluate(default))
        self.defined[node] = self.defined.get(node, False) or not self.store.frozen
        return one(Function("function", node))

    def _yield(self, node: ast.Yield | ast.YieldFrom) -> Value:
        value = self.evaluate(node.value) if node.value else NONE
        if isinstance(node, ast.YieldFrom):
            value = containers.element(self, value, node)
        self.frame.yielded = join(self.frame.yielded, value)
        return UNKNOWN

    def _refused(self, node: ast.expr) -> Value:
        """Syntax that has been reported."""
        if isinstance(node, ast.NamedExpr):
            self.assign(node.target, value := self.evaluate(node.value))
            return value
        return STR if isinstance(node, ast.JoinedStr) else FAILED

    def assign(self, target: ast.expr, value: Value) -> None:
        if isinstance(target, ast.Name):
            if variable := self.outline.variables.get((target, target.id)):
                self.bind(variable, value)
            return
        self.visit(target)
        if isinstance(target, ast.Attribute):
            attributes.store(self, self.evaluate(target.value), target.attr, value, target)
        elif isinstance(target, ast.Subscript):
            self.change_item(target, value)
        elif isinstance(target, ast.Starred):
            self.assign(target.value, value)
        elif isinstance(target, ast.Tuple | ast.List):
            for part, item in zip(target.elts, containers.unpack(self, value, target), strict=True):
                self.assign(part, item)

    def change_item(self, target: ast.Subscript, value: Value | None) -> None:
        """`value` is None for `del`."""
        owner = self.evaluate(target.value)
        if isinstance(target.slice, ast.Slice):
            containers.store_slice(self, owner, self._bounds(target.slice)[2], value, target)
        else:
            containers.store_item(
                self, owner, self.evaluate(target.slice), value or NOTHING, target
            )


_EVALUATORS: dict[type[ast.expr], Callable[[Expressions, Any], Value]] = {
    ast.Constant: Expressions._constant,
    ast.Name: Expressions.read_name,
    ast.Attribute: Expressions._attribute,
    ast.Subscript: Expressions._subscript,
    ast.BinOp: Expressions._binary,
    ast.UnaryOp: Expressions._unary,
    ast.Compare: Expressions._compare,
    ast.BoolOp: Expressions._boolean,
    ast.IfExp: Expressions._conditional,
    ast.Dict: Expressions._dict,
    ast.Call: Expressions._call_expression,
    ast.Lambda: Expressions.define,
    **dict.fromkeys((ast.List, ast.Tuple), Expressions._sequence),
    **dict.fromkeys((ast.ListComp, ast.GeneratorExp, ast.DictComp), Expressions._comprehension),
    **dict.fromkeys((ast.Yield, ast.YieldFrom), Expressions._yield),
    **dict.fromkeys(
        (ast.Set, ast.SetComp, ast.JoinedStr, ast.NamedExpr, ast.Starred, ast.Slice),
        Expressions._refused,
    ),
}
