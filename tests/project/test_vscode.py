"""The workspace, tasks, launch configurations and snippets, tried as VS Code would use them."""

import json
import re
import subprocess
import sys
import threading
from contextlib import ExitStack
from pathlib import Path

import click
import pytest

from movingcap.cli import cli
from tests.project.debug_client import PATIENCE, debugging
from tests.project.support import name_the_virtual_drive, pyright, read_json, succeed
from tests.support_sim import running_sim


def filled_in(project, name):
    """A file in .vscode, with its variables replaced and each question answered by Enter."""
    path = project / ".vscode" / name
    values = {
        "workspaceFolder": str(project),
        "command:python.interpreterPath": sys.executable,
        **{f"input:{asked['id']}": asked["default"] for asked in read_json(path)["inputs"]},
    }
    text = path.read_text(encoding="utf-8")
    return json.loads(re.sub(r"\$\{(.*?)\}", lambda m: json.dumps(values[m[1]])[1:-1], text))


def test_each_folder_of_the_workspace_gets_its_own_python(project):
    text = "import os\nimport time\nprint(os.name, time.time())\ntime.sleep_ms(1)\n"
    (project / "drive/there.py").write_text(text, encoding="utf-8")
    (project / "tests/here.py").write_text(text, encoding="utf-8")
    folders = read_json(next(project.glob("*.code-workspace")))["folders"]
    assert [[found[:2] for found in pyright(project / one["path"])[1]] for one in folders] == [
        [("here.py", 4)],
        [("there.py", 1), ("there.py", 3)],
    ]


def test_every_task_is_a_valid_command(project):
    tasks = filled_in(project, "tasks.json")["tasks"]
    ours = [task["args"][2:] for task in tasks if task["args"][:2] == ["-m", "movingcap"]]
    assert {"check", "run", "logs", "upload"} <= {words[0] for words in ours}
    assert ["-m", "pytest"] in [task["args"] for task in tasks]
    for name, *arguments in ours:
        cli.get_command(click.Context(cli), name).make_context(name, arguments)


def test_the_problem_matcher_reads_the_check_task(project):
    (task,) = [task for task in filled_in(project, "tasks.json")["tasks"] if "isBackground" in task]
    pattern, background = task["problemMatcher"]["pattern"], task["problemMatcher"]["background"]
    script, helper = project / "drive/main.py", project / "drive/hilfe.py"
    helper.write_text("def half(a):\n    return a / 2\n", encoding="utf-8")
    script.write_text("import hilfe\nprint(hilfe.half(4))\n", encoding="utf-8")

    def one_round(lines):
        assert any(re.search(background["beginsPattern"], line) for line in lines)
        problems = set()
        for line in lines:
            if re.search(background["endsPattern"], line):
                return problems
            if match := re.search(pattern["regexp"], line.rstrip("\n")):
                assert match[pattern["message"]] and match[pattern["column"]].isdigit()
                file, number, severity = (match[pattern[k]] for k in ("file", "line", "severity"))
                problems.add((project / file, int(number), severity))
        raise AssertionError("the round did not end")

    command = [task["command"], *task["args"]]
    with subprocess.Popen(command, cwd=project, stdout=subprocess.PIPE, encoding="utf-8") as watch:
        timeout = threading.Timer(PATIENCE, watch.kill)
        timeout.start()
        try:
            assert one_round(watch.stdout) == {(helper, 2, "error"), (script, 1, "warning")}
            helper.with_suffix(".tmp").write_text("def half(a):\n    return a // 2\n", "utf-8")
            helper.with_suffix(".tmp").replace(helper)
            assert one_round(watch.stdout) == {(script, 1, "warning")}
        finally:
            timeout.cancel()
            watch.kill()


@pytest.mark.parametrize("index", [0, 1], ids=["simulator", "drive"])
def test_f5_stops_at_a_breakpoint_in_the_script(project, index):
    script = project / "drive/main.py"
    lines = script.read_text(encoding="utf-8").splitlines()
    line = next(number for number, text in enumerate(lines, 1) if 'print("at"' in text)
    configuration = filled_in(project, "launch.json")["configurations"][index]
    with ExitStack() as stack:
        if "--drive" in configuration["args"]:
            name_the_virtual_drive(project, stack.enter_context(running_sim()))
        client = stack.enter_context(debugging(configuration, {script: line}))

        def stop_and_look():
            stop = client.event("stopped")
            assert stop["reason"] == "breakpoint"
            frame = client.ask("stackTrace", threadId=stop["threadId"])["stackFrames"][0]
            assert (Path(frame["source"]["path"]), frame["line"]) == (script, line)
            scope = client.ask("scopes", frameId=frame["id"])["scopes"][0]
            variables = client.ask("variables", variablesReference=scope["variablesReference"])
            (distance,) = [one for one in variables["variables"] if one["name"] == "distance"]
            position = client.ask("evaluate", expression="mc.GetActualPos()", frameId=frame["id"])
            client.ask("continue", threadId=stop["threadId"])
            return int(distance["value"]), int(position["result"])

        assert stop_and_look() == (90, pytest.approx(90, abs=2))
        assert stop_and_look() == (-90, pytest.approx(0, abs=2))
        assert client.event("exited")["exitCode"] == 0


def test_the_snippets_work_on_the_drive(project):
    def inserted(snippet):
        text = "\n".join(snippet["body"]).replace("\t", "    ")
        return re.sub(r"\$\{\d:(.*?)\}|\$0", lambda match: match[1] or "", text) + "\n"

    snippets = read_json(project / ".vscode/movingcap.code-snippets").values()
    texts = {snippet["prefix"]: inserted(snippet) for snippet in snippets}
    compile(texts.pop("mc-test"), "test", "exec")
    start = texts.pop("mc-script") + "import mcnet, refgo\nenable()\n"
    for prefix, text in texts.items():
        script = project / "drive" / f"{prefix}.py"
        script.write_text(start + text, encoding="utf-8")
        assert json.loads(succeed("check", script, "--format", "json")) == [], prefix
        result = succeed("run", script, "--for", "6s", "--input", "1=high@5.5s", "--json")
        assert json.loads(result)["error"] is None
