"""`movingcap new`."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import click

from movingcap.cli.options import language_option
from movingcap.project.files import quoted
from movingcap.project.settings import DEFAULT_LANGUAGE
from movingcap.project.templates import DEFAULT_TEMPLATE, load_templates, make_project
from movingcap.terminal import printable
from movingcap_shim.device.firmware import FIRMWARES
from movingcap_shim.device.models import MODELS
from movingcap_shim.errors import choose


class _WithTemplates(click.Command):
    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Templates"):
            formatter.write_dl([(name, one.description) for name, one in load_templates().items()])


@click.command("new", cls=_WithTemplates)
@click.argument("folder", required=False, type=click.Path(path_type=Path))
@click.option(
    "--template",
    "template_name",
    metavar="NAME",
    help=f"The script to start from.  [default: {DEFAULT_TEMPLATE}]",
)
@click.option(
    "--adopt",
    is_flag=True,
    help="Make a project of the scripts in FOLDER, and change none of them.",
)
@click.option("--model", metavar="NAME", help="The drive model.  [default: the template's]")
@click.option(
    "--firmware", metavar="NAME", help="The interpreter's feature set.  [default: the template's]"
)
@language_option
def command(
    folder: Path | None,
    template_name: str | None,
    adopt: bool,
    model: str | None,
    firmware: str | None,
    language: str | None,
) -> None:
    """Start a project: a script, its tests and the VS Code set-up.

    With --adopt, FOLDER is by default the current one. Each script's model and firmware are
    guessed, unless --model and --firmware give them for all.
    """
    if adopt and template_name:
        raise click.UsageError("--adopt takes your own scripts, so leave out --template.")
    lines: Iterable[str]
    if adopt:
        lines = _adopt(folder or Path(), model, firmware, language)
    elif folder:
        lines = _start(folder, template_name or DEFAULT_TEMPLATE, model, firmware, language)
    else:
        raise click.UsageError("Missing argument 'FOLDER'.")
    for line in lines:
        click.echo(printable(line))


def _adopt(
    folder: Path, model: str | None, firmware: str | None, language: str | None
) -> Iterator[str]:
    from movingcap.adoption.adopting import adopt

    given = {"model": choose("model", model, MODELS).name} if model else {}
    if firmware:
        given["firmware"] = choose("firmware", firmware, FIRMWARES).name
    yield from adopt(folder, given, language)
    yield ""
    if folder.resolve() != Path.cwd().resolve():
        yield f"    cd {quoted(folder)}"
    yield "    movingcap check"


def _start(
    folder: Path, template_name: str, model: str | None, firmware: str | None, language: str | None
) -> list[str]:
    template = choose("template", template_name, load_templates())
    chosen_model = choose("model", model, MODELS) if model else template.model
    chosen_firmware = choose("firmware", firmware, FIRMWARES) if firmware else template.firmware
    language = language or DEFAULT_LANGUAGE
    kept = make_project(folder, template, chosen_model, chosen_firmware, language)

    lines = [
        f"Made {folder.resolve()} from the template {template.name}, "
        f"for {chosen_model.name} with {chosen_firmware.name} firmware.",
        *(f"Kept your {name}." for name in kept),
    ]
    if chosen_model is not template.model:
        lines.append(
            f"The template is written for {template.model.name}: check its pins and speeds."
        )
    lines += [
        "",
        f"    cd {quoted(folder)}",
        "    movingcap run",
        "    pytest",
        "",
        "The script is drive/main.py. In VS Code, open the .code-workspace file.",
    ]
    return lines
