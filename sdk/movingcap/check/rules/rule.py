"""A rule and its page."""

from dataclasses import dataclass
from inspect import cleandoc

from movingcap.check.finding import Severity


@dataclass(frozen=True, eq=False)
class Rule:
    code: str
    name: str
    severity: Severity
    why: str
    example: str
    """A script that breaks the rule. Empty where a script cannot show it."""
    instead: str
    fix: str = ""
    """The flags that repair it."""

    def page(self) -> str:
        """In Markdown."""
        repair = f" `{self.fix}` repairs it." if self.fix else ""
        parts = [f"### {self.code} {self.name}", f"{self.severity.title()}.{repair}", self.why]
        if self.example:
            parts += [_code_block(self.example), "Use instead:", _code_block(self.instead)]
        return "\n\n".join(parts) + "\n"


def _code_block(code: str) -> str:
    return f"```python\n{code}\n```"


def error(code: str, name: str, why: str, example: str, instead: str, fix: str = "") -> Rule:
    return Rule(code, name, Severity.ERROR, cleandoc(why).replace("\n", " "), example, instead, fix)


def warning(code: str, name: str, why: str, example: str, instead: str, fix: str = "") -> Rule:
    text = cleandoc(why).replace("\n", " ")
    return Rule(code, name, Severity.WARNING, text, example, instead, fix)
