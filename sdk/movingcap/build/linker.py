"""Ties each mention of an imported name to the variable itself, and finds what is in use."""

import ast
from dataclasses import replace

from movingcap.build.errors import BuildError
from movingcap.build.files import decoded, span_of
from movingcap.build.loader import Loader, missing_member, name_clash
from movingcap.build.model import Imported, Mention, Module, Part, Variable
from movingcap_shim.device.firmware import Firmware

_SEES_ALL_NAMES = {"globals": 1, "locals": 1, "dir": 1, "eval": 2, "exec": 2}
"""Builtins, each with the number of arguments from which it no longer looks at the globals."""


class Links:
    def __init__(self, loader: Loader, firmware: Firmware) -> None:
        self._firmware = firmware
        self._module_of: dict[Variable, Module | None] = {}
        self._same_as: dict[Variable, Variable] = {}
        self._problems: dict[Part, BuildError] = {}
        self.parts = loader.parts
        self.kept: set[Part] = set()
        self.used: set[Variable] = set()
        # Stores go first: `config.speed = 5` may be all that defines the name.
        for stores in (True, False):
            for part in self.parts:
                part.mentions = [self._through_modules(each, stores) for each in part.mentions]
        for part, node, variable, exists in loader.expectations:
            if exists != variable.is_ever_bound:
                detail = missing_member(variable.module, variable.name)
                self._problems[part] = part.module.file.error(span_of(node), detail)
        self._mark_used()
        for part in self.parts:
            if part in self.kept:
                self._check(part)
        for part, node, moved in loader.hoisted:
            if part in self.kept and (acting := next(filter(self._depends_on_time, moved), None)):
                raise part.module.file.error(
                    span_of(node),
                    f"this import may run later or never, but line {acting.span.line} of "
                    f"{acting.module.file.path.name} runs as soon as that file is imported. "
                    "Move the import to the top level, outside any function, `if` or `try`.",
                )

    def module_of(self, variable: Variable) -> Module | None:
        """The joined module that a variable stands for. Such a variable vanishes."""
        if variable not in self._module_of:
            self._module_of[variable] = None
            bindings = [each for each in variable.bindings if not each.never_runs]
            found = [self._module_bound_by(each.imported) for each in bindings]
            module = next(filter(None, found), None)
            for binding, other in zip(bindings, found, strict=True):
                if module and (other is not module or variable.scope.is_class):
                    raise _error(
                        binding,
                        f"`{variable.name}` stands for the module `{module.file.name}`, and after "
                        "joining it can be nothing else. Use another name, or `from ... import`.",
                    )
            self._module_of[variable] = module
        return self._module_of[variable]

    def target(self, variable: Variable) -> Variable:
        """What `from a import x` binds is `a.x` itself, as long as neither can change."""
        if variable not in self._same_as:
            self._same_as[variable] = variable
            sources = {each.imported and each.imported.source for each in variable.bindings}
            source = sources.pop() if len(sources) == 1 else None
            if (
                isinstance(source, Variable)
                and variable.is_global
                and _is_settled(source)
                and not any(isinstance(each.node, ast.Global) for each in variable.mentions)
                and not self.starts_as_builtin(variable)
            ):
                self._same_as[variable] = self.target(source)
        return self._same_as[variable]

    def starts_as_builtin(self, variable: Variable) -> bool:
        """Whether a global may be read as the builtin first, as in `_print = print`."""
        if variable.name not in self._firmware.builtins or not variable.bindings:
            return False
        first = variable.mentions[0].part
        own = [each for each in variable.mentions if each.part is first]
        if isinstance(first.node, ast.FunctionDef | ast.ClassDef):
            own = [each for each in own if each.scope is variable.scope]
        plain = isinstance(first.node, ast.Assign | ast.FunctionDef | ast.ClassDef)
        return not (own and own[0].binds and (plain or first.is_import))

    def is_needed(self, binding: Mention) -> bool:
        """Whether an imported name takes a statement in the joined program."""
        imported, variable, part = binding.imported, binding.variable, binding.part
        assert imported
        if self.module_of(variable) or self.target(variable) is not variable:
            return False
        if not imported.source and (part.module.file.is_main or not imported.certain):
            return True
        return variable in self.used or not part.is_import

    def _module_bound_by(self, imported: Imported | None) -> Module | None:
        source = imported.source if imported else None
        return self.module_of(source) if isinstance(source, Variable) else source

    def _through_modules(self, mention: Mention, stores: bool) -> Mention:
        """Turns `module.name` into a mention of that module's variable."""
        module = self.module_of(mention.variable)
        for index, attribute in enumerate(mention.attributes):
            if not module:
                break
            binds = not isinstance(attribute.ctx, ast.Load)
            variable = module.globals.get(attribute.attr)
            position = module.replaced.get(attribute.attr)
            if position is not None and position <= mention.part.position and not binds:
                module = module.submodules[attribute.attr]
                continue
            if binds or attribute.attr == "__name__":
                variable = module.variable(attribute.attr, module.scope)
            elif not (variable and variable.bindings):
                if attribute.attr in module.submodules:
                    module = module.submodules[attribute.attr]
                    continue
                if not stores:
                    detail = missing_member(module, attribute.attr)
                    error = mention.part.module.file.error(span_of(attribute), detail)
                    self._problems.setdefault(mention.part, error)
                break
            if (module := self.module_of(variable)) and not binds:
                continue
            if binds != stores:
                break
            if module or (binds and not isinstance(mention.scope.node, _MAY_DECLARE_GLOBALS)):
                raise _error(mention, "this assignment to a module's name cannot be joined.")
            linked = replace(
                mention,
                name=variable.name,
                node=attribute,
                span=span_of(attribute),
                binds=binds,
                attributes=mention.attributes[index + 1 :],
            )
            variable.add(linked)
            return linked
        return mention

    def _mark_used(self) -> None:
        parts = [part for part in self.parts if part.module.file.is_main or not part.only_defines]
        variables: list[Variable] = []
        while parts or variables:
            if parts and (part := parts.pop()) not in self.kept:
                self.kept.add(part)
                variables += [
                    each.variable
                    for each in part.mentions
                    if not each.imported or self.is_needed(each)
                ]
            if variables and (variable := self.target(variables.pop())) not in self.used:
                self.used.add(variable)
                for binding in variable.bindings:
                    if binding.scope.parent is None:
                        parts.append(binding.part)
                    if binding.imported and isinstance(binding.imported.source, Variable):
                        variables.append(binding.imported.source)

    def _check(self, part: Part) -> None:
        if part in self._problems:
            raise self._problems[part]
        for mention in part.mentions:
            variable, name = mention.variable, mention.name
            if mention.never_runs:
                continue
            _refuse_if_replaced(mention)
            if not isinstance(mention.node, ast.Name):
                continue
            if module := self.module_of(variable):
                raise _error(
                    mention,
                    f"the module `{module.file.name}` is used as a value, but after joining only "
                    f"its contents exist. Name what you need, as in `{name}.something`.",
                )
            if name in _SEES_ALL_NAMES and not variable.bindings:
                calls = (node for node in ast.walk(part.node) if isinstance(node, ast.Call))
                call = next((each for each in calls if each.func is mention.node), None)
                if len(call.args) < _SEES_ALL_NAMES[name] if call else name != "dir":
                    raise _error(
                        mention,
                        f"`{name}` finds variables by name, and joining renames and drops some. "
                        "Look things up in a dict of your own; `eval` and `exec` take one as "
                        "their second argument.",
                    )

    def _depends_on_time(self, part: Part) -> bool:
        """Whether it matters when a statement runs."""
        if not part.only_defines:
            return True
        read = [
            each.imported.source if each.imported else each.variable
            for each in part.mentions
            if isinstance(each.scope.node, ast.ClassDef | ast.Module)
        ]
        return part in self.kept and any(
            isinstance(each, Variable) and each.module is not part.module and not _is_settled(each)
            for each in read
        )


_MAY_DECLARE_GLOBALS = ast.FunctionDef | ast.ClassDef | ast.Module


def _refuse_if_replaced(mention: Mention) -> None:
    """A package's variable may be used only by code that runs before its file is imported."""
    for variable in (mention.variable, mention.imported and mention.imported.source):
        if isinstance(variable, Variable) and variable.is_global:
            position = variable.module.replaced.get(variable.name)
            if position is not None and (position <= mention.part.position or _runs_later(mention)):
                detail = name_clash(variable.module, variable.name)
                raise mention.part.module.file.error(mention.span, detail)


def _runs_later(mention: Mention) -> bool:
    deferring = ast.FunctionDef | ast.Lambda | ast.GeneratorExp
    return any(isinstance(each.node, deferring) for each in mention.scope.visible())


def _is_settled(variable: Variable) -> bool:
    """Whether a global keeps the value that it has once its module is imported."""
    return all(each.scope is variable.scope for each in variable.bindings)


def _error(mention: Mention, detail: str) -> BuildError:
    return mention.part.module.file.error(mention.span, decoded(detail))
