"""`movingcap explain`."""

import textwrap

import click

from movingcap.check.rules import FAMILIES, rules_of, select
from movingcap.check.rules.rule import Rule

_WIDTH = 80


@click.command("explain")
@click.argument("code", required=False)
def command(code: str | None) -> None:
    """Show the page of one of the checker's rules.

    CODE is a code such as MC201, a rule's name, or a family such as MC3. Without it, all rules
    are listed.
    """
    if code is not None:
        click.echo("\n\n".join(map(_page, select([f"MC{code}" if code.isdigit() else code]))))
        return
    for family in FAMILIES:
        click.secho(family.__doc__, bold=True)
        for rule in rules_of(family):
            click.echo(f"  {rule.code}  {rule.severity:<7}  {rule.name}")


def _page(rule: Rule) -> str:
    parts = [
        click.style(f"{rule.code} {rule.name} ({rule.severity})", bold=True),
        textwrap.fill(rule.why, _WIDTH),
    ]
    if rule.example:
        example, instead = (textwrap.indent(text, "    ") for text in (rule.example, rule.instead))
        parts += ["Example:", example, "Use instead:", instead]
    if rule.fix:
        parts.append(f"`movingcap check {rule.fix}` repairs it.")
    return "\n\n".join(parts)
