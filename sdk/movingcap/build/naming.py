"""Gives every global its name in the joined program: its own, unless that would clash."""

import ast
from collections import defaultdict
from collections.abc import Iterator
from itertools import count

from movingcap.build.linker import Links
from movingcap.build.model import Module, Variable


def choose_names(links: Links) -> dict[Variable, str]:
    hidden = _find_hidden(links)
    variables = list(hidden)
    # The script's own names come first, since its tests and its author look for them.
    variables.sort(key=lambda variable: not variable.module.file.is_main)
    files = {part.module.file for part in links.parts}
    written = {str(token.value) for file in files for token in file.tokens if token.kind == "NAME"}
    # A builtin or an undefined name must not come to mean another file's variable.
    owners: dict[str, object] = {
        each.name: None for each in variables if not each.bindings or links.starts_as_builtin(each)
    }
    names = {}
    for variable in variables:
        name, meaning = variable.name, _meaning(variable)
        if variable.bindings and (hidden[variable] or owners.setdefault(name, meaning) != meaning):
            name = _new_name(variable, written)
            written.add(name)
        names[variable] = name
    return names


def joined_names(links: Links, names: dict[Variable, str]) -> Iterator[tuple[str, str | None]]:
    """Each name as the script would write it, with the global that it has become."""

    def walk(module: Module, prefix: str) -> Iterator[tuple[str, str | None]]:
        inner = dict(module.submodules)
        for name, variable in module.globals.items():
            if imported := links.module_of(variable):
                if module.file.is_main:
                    inner[name] = imported
            elif variable.bindings:
                yield prefix + name, names.get(links.target(variable))
        for name, each in inner.items():
            yield from walk(each, f"{prefix}{name}.")

    return walk(links.parts[-1].module, "")


def _find_hidden(links: Links) -> dict[Variable, bool]:
    """For each global in use, whether a local variable would hide it where it is used."""
    hidden: dict[Variable, bool] = defaultdict(bool)
    for mention in (each for part in links.parts if part in links.kept for each in part.mentions):
        if mention.imported and not links.is_needed(mention):
            continue
        source = mention.imported.source if mention.imported else None
        for variable in (mention.variable, source):
            if isinstance(variable, Variable) and variable.is_global:
                target = links.target(variable)
                foreign = target is not mention.variable or isinstance(mention.node, ast.Attribute)
                scopes = mention.scope.visible()
                hidden[target] |= foreign and any(target.name in each.variables for each in scopes)
    return hidden


def _meaning(variable: Variable) -> object:
    """Files that import the same thing from the firmware under one name can share that name."""
    meanings = {
        (getattr(each.statement, "module", None), each.alias.name)
        if each and each.certain and not each.source
        else variable
        for each in (binding.imported for binding in variable.bindings)
    }
    return meanings.pop() if len(meanings) == 1 else variable


def _new_name(variable: Variable, taken: set[str]) -> str:
    file = variable.module.file
    stem = f"{'main' if file.is_main else file.name.rpartition('.')[2]}_{variable.name}"
    candidates = (stem if number == 1 else f"{stem}{number}" for number in count(1))
    return next(name for name in candidates if name not in taken)
