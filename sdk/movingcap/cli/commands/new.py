"""`movingcap new`."""

import re
from pathlib import Path

import click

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
@click.argument("folder", type=click.Path(path_type=Path))
@click.option(
    "--template",
    "template_name",
    metavar="NAME",
    default=DEFAULT_TEMPLATE,
    show_default=True,
    help="The script to start from.",
)
@click.option("--model", metavar="NAME", help="The drive model.  [default: the template's]")
@click.option(
    "--firmware", metavar="NAME", help="The interpreter's feature set.  [default: the template's]"
)
def command(folder: Path, template_name: str, model: str | None, firmware: str | None) -> None:
    """Start a project: a script, its tests and the VS Code set-up."""
    template = choose("template", template_name, load_templates())
    chosen_model = choose("model", model, MODELS) if model else template.model
    chosen_firmware = choose("firmware", firmware, FIRMWARES) if firmware else template.firmware
    kept = make_project(folder, template, chosen_model, chosen_firmware)

    place = str(folder) if re.fullmatch(r"[\w./\\:-]+", str(folder)) else f'"{folder}"'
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
        f"    cd {place}",
        "    movingcap run",
        "    pytest",
        "",
        "The script is drive/main.py. In VS Code, open the .code-workspace file.",
    ]
    click.echo(printable("\n".join(lines)))
