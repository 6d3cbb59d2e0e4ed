import json

from click.testing import CliRunner

from movingcap.cli import cli


def invoke(*arguments):
    result = CliRunner().invoke(cli, [*map(str, arguments), "--json"], catch_exceptions=False)
    return result.exit_code, json.loads(result.stdout)


def stress(folder, text, *options):
    """The script's path, the exit code and the JSON."""
    script = folder / "my script.py"
    script.write_text(text, encoding="utf-8")
    return script, *invoke("stress", script, "--jobs=1", *options)


def line_of(text, mark="# bug"):
    return text[: text.index(mark)].count("\n") + 1
