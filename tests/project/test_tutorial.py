"""Follows docs/tutorial.md block by block."""

import re
import shlex
from contextlib import ExitStack

from tests.project.support import command, name_the_virtual_drive, python
from tests.support import ROOT
from tests.support_sim import running_sim

BLOCK = re.compile(r"^```(\w*) ?(\S*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def test_the_commands_work_and_print_what_the_page_shows(tmp_path):
    blocks = BLOCK.findall((ROOT / "docs/tutorial.md").read_text(encoding="utf-8"))
    folder, output, failures = tmp_path, "", []
    with ExitStack() as second_terminal:
        for kind, name, text in blocks:
            if kind == "python":
                (folder / name).write_text(text, encoding="utf-8")
            elif kind == "diff":
                old, new = ("\n".join(re.findall(f"(?m)^[{sign}](.*)", text)) for sign in "-+")
                script = (folder / name).read_text(encoding="utf-8")
                assert script.count(old) == 1, old
                (folder / name).write_text(script.replace(old, new), encoding="utf-8")
            elif kind == "text":
                for line in text.splitlines():
                    assert line in output.replace("\\", "/")
                output = ""
            elif kind == "sh":
                for line in text.splitlines():
                    code = 0
                    match shlex.split(line):
                        case ["cd", below]:
                            folder /= below
                        case ["movingcap", "sim"]:
                            sim = second_terminal.enter_context(running_sim(cwd=folder))
                            name_the_virtual_drive(folder, sim)
                        case ["movingcap", *arguments]:
                            result = command(*arguments, cwd=folder)
                            code, output = result.exit_code, output + result.stdout
                        case words:
                            done = python("-m", *words, cwd=folder)
                            code, output = done.returncode, output + done.stdout
                    if code:
                        failures.append(line)
        assert "ready" in sim.log()
    assert failures == ["movingcap check"], "only the planted mistake may fail"
    assert (folder / "run.html").is_file()
