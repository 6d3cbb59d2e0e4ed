"""The manual is held to the product."""

import re
import shlex

import click
import pytest
from click.testing import CliRunner

from movingcap.cli import cli
from movingcap_shim.device.faults import FAULTS
from movingcap_shim.device.models import MODELS
from tests import assumption_pages
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TEXT = {page: page.read_text(encoding="utf-8") for page in PAGES}
COMMANDS = TEXT[ROOT / "docs" / "commands.md"]


def all_commands(group):
    context = click.Context(group)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        yield from all_commands(command) if isinstance(command, click.Group) else [command]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_flag_model_and_fault_is_described():
    flags = {
        flag
        for command in all_commands(cli)
        for option in command.params
        for flag in option.opts[:1]
        if flag.startswith("--")
    }
    manual = "\n".join(TEXT.values())
    assert {flag for flag in flags if not re.search(rf"{flag}(?![\w-])", manual)} == set()
    assert [name for name in (*MODELS, *FAULTS) if f"`{name}`" not in COMMANDS] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "x", TEXT[page], flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in TEXT[PAGES[0]]] == []


@pytest.mark.parametrize("name", assumption_pages.TABLES)
def test_the_tables_of_quirks_and_assumptions_are_up_to_date(name):
    assert assumption_pages.renewed(name) == TEXT[ROOT / "docs" / name]


def test_the_sample_run_prints_what_the_page_shows(monkeypatch):
    command, output = re.findall(r"```\n(.*?)```", COMMANDS, re.DOTALL)[:2]
    monkeypatch.chdir(ROOT)
    assert CliRunner().invoke(cli, shlex.split(command)[1:]).stdout == output
