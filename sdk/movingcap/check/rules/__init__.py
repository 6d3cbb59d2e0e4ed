"""Every rule. A module is a family, and its docstring the family's heading."""

from collections.abc import Iterable
from types import ModuleType

from movingcap.check.rules import api, differences, language, logic, objects, source, syntax
from movingcap.check.rules.rule import Rule
from movingcap_shim.errors import InputError

FAMILIES = (syntax, language, differences, api, objects, logic, source)


def rules_of(family: ModuleType) -> list[Rule]:
    return [rule for rule in vars(family).values() if isinstance(rule, Rule)]


RULES = {rule.code: rule for family in FAMILIES for rule in rules_of(family)}


def matching(selector: str) -> list[Rule]:
    """The rules with this name or code. The start of a code, such as MC3, selects a family."""
    text = selector.strip().upper()
    return [
        rule
        for rule in RULES.values()
        if rule.name.upper() == text or (text.startswith("MC") and rule.code.startswith(text))
    ]


def select(selectors: Iterable[str]) -> list[Rule]:
    chosen = []
    for selector in selectors:
        if not (rules := matching(selector)):
            raise InputError(f"there is no rule {selector!r}. `movingcap explain` lists them all.")
        chosen += rules
    return chosen
