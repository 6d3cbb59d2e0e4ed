"""The installed extension in a real VS Code.

Opening a window takes long, so the tests share one. It begins as an empty folder that is not
trusted, and after the first test becomes a new project.
MOVINGCAP_TEST_SCREENSHOT=docs/editor.png renews the manual's picture.
"""

import json
import os
import re
import shutil
import socket
import sys
import sysconfig
import venv
from contextlib import suppress

import psutil
import pytest
from playwright.sync_api import expect

from tests.project.support import name_the_virtual_drive, read_json, snapshot, succeed
from tests.support_sim import SimClient, serving
from tests.vscode.editor import (
    CHROMIUM,
    CODE_SERVER,
    PATIENCE,
    VIRTUAL_HOST,
    code_server,
    count_is,
    shows,
    wait_for,
    window,
)
from tests.vscode.scripts import TAPS_REFGO, TURNS_FOR_EVER

pytestmark = [
    pytest.mark.skipif(not CODE_SERVER, reason="needs code-server, which .ci/run installs"),
    pytest.mark.skipif(not CHROMIUM, reason="needs Chromium"),
    pytest.mark.skipif(sys.platform != "linux", reason="needs several loopback addresses"),
    pytest.mark.xdist_group("vscode"),
]

HALF_A_TURN = "print(ANGLE / 2)\n"
NEVER_ENDS = "import time\ndef test_it():\n    open('began', 'w').close()\n    time.sleep(600)\n"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A shell would split this name."""
    folder = tmp_path_factory.mktemp("work") / "Prüfstand A & B"
    folder.mkdir()
    return folder


@pytest.fixture(scope="module")
def untrusted_window(browser, extensions, project, tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    with code_server(home, extensions) as server, window(browser, server, project) as editor:
        shows(editor.page.locator(".statusbar"), "Restricted Mode")
        yield editor


@pytest.fixture(scope="module")
def shared_window(untrusted_window, project):
    editor = untrusted_window
    assert list(project.iterdir()) == []
    editor.command("Workspaces: Manage Workspace Trust")
    editor.page.get_by_role("button", name=re.compile(r"^Trust\b")).first.click()
    editor.page.keyboard.press("Escape")
    editor.command("MovingCap: New Project")
    shows(editor.picker, "Where")
    assert not editor.drive.is_visible() and not editor.server.children()
    editor.pick("Where", project.name)
    editor.pick("template", "basic")
    editor.pick("model", "mc349")
    editor.pick("firmware", "base")
    editor.await_workspace()
    shows(editor.text, "#id basic")
    shows(editor.drive, "no drive")
    return editor


@pytest.fixture
def editor(shared_window, project):
    """The window, with the new project's script open. Afterwards the files are put back."""
    editor, before = shared_window, snapshot(project)
    assert editor.is_tidy, "an earlier test has failed, and left the window in disorder"
    editor.is_tidy = False
    yield editor
    editor.page.keyboard.press("Escape")
    editor.text.click()
    if editor.page.locator(".tab.dirty").count():
        editor.command("File: Revert File")
    for path, data in sorted(snapshot(project).items(), reverse=True):
        if path not in before:
            path.rmdir() if data is False and not path.is_symlink() else path.unlink()
    for path, data in sorted(before.items()):
        if data is False:
            path.mkdir(exist_ok=True)
        elif not path.exists() or path.read_bytes() != data:
            path.write_bytes(data)
    editor.page.keyboard.press("Control+Home")
    shows(editor.text, "#id basic")
    expect(editor.page).to_have_title(re.compile(r"\(Workspace\)"), timeout=PATIENCE)
    editor.finds(0)
    editor.hide_notices()
    editor.is_tidy = True


def configure(editor, project, settings):
    """The title comes with the settings, and so shows when they have arrived."""
    (path,) = project.glob("*.code-workspace")
    title = f"settings {abs(hash(json.dumps(settings)))}"
    content = read_json(path) | {"settings": settings | {"window.title": title}}
    path.write_text(json.dumps(content), encoding="utf-8")
    expect(editor.page).to_have_title(re.compile(title), timeout=PATIENCE)


def replace_script(project, text):
    """The template's tests go with its script."""
    shutil.rmtree(project / "tests", ignore_errors=True)
    (project / "tests").mkdir()
    (project / "drive/main.py").write_text(text, encoding="utf-8")


def report_in(editor):
    return editor.page.frame_locator("iframe.webview").frame_locator("#active-frame")


@pytest.fixture
def machine(editor, project):
    """To the extension it is a real drive, since the window has not started it."""
    with serving() as sim:
        name_the_virtual_drive(project, sim)
        editor.command("MovingCap: Choose Drive")
        editor.pick("Which drive?", "virtual")
        shows(editor.drive, f"virtual ({sim.drive}): switch")
        yield sim


def test_nothing_runs_in_an_untrusted_workspace(untrusted_window, project, tmp_path):
    editor, mailed, trace = untrusted_window, project / "mailed", tmp_path / "ran"
    succeed("new", mailed)
    python = mailed / ".venv/bin/python"
    python.parent.mkdir(parents=True)
    python.write_text(f"#!/bin/sh\n: > '{trace}'\n", encoding="utf-8")
    python.chmod(0o755)
    editor.open("mailed/drive/main.py")
    # Colours come from an extension, so the window has loaded all those that it will.
    editor.page.wait_for_selector(".view-line span[class^=mtk]:not(.mtk1)")
    assert not editor.offers("MovingCap: New Project")
    assert not (trace.exists() or editor.server.children() or editor.drive.is_visible())
    editor.close_tab("main.py")
    shutil.rmtree(mailed)


def test_from_an_empty_folder_through_a_mistake_to_the_virtual_drive(editor):
    page = editor.page
    editor.append(HALF_A_TURN)
    editor.finds(1)
    editor.choose_action("Divide with //")
    shows(editor.text, "print(ANGLE // 2)")
    editor.finds(0)

    # The repair has not been saved.
    editor.drive.click()
    editor.pick("MovingCap", "Run on the Simulator")
    shows(editor.output, re.compile(r"done.*45"))
    shows(report_in(editor).locator("body[data-ready] #verdict"), "Finished")

    editor.append('print("unsaved")\n')
    editor.command("MovingCap: Start Virtual Drive")
    shows(editor.drive, f"virtual drive ({VIRTUAL_HOST}:8000): switch")
    editor.command("MovingCap: Upload and Start")
    editor.notice("uploaded drive/main.py, and started it")
    shows(editor.output, "sent and verified")
    shows(editor.drive, "operation enabled, at 0, script finished")
    assert "done\n45\nunsaved\n" in SimClient(VIRTUAL_HOST, 8000, 10001, 14999, 15001).log()

    if picture := os.environ.get("MOVINGCAP_TEST_SCREENSHOT"):
        pose(editor)
        page.screenshot(path=picture)

    editor.command("MovingCap: Show Logs")
    shows(editor.output, re.compile(r"The\sconsole\sof.*unsaved"))
    editor.command("MovingCap: End Virtual Drive")
    shows(editor.drive, "no drive")
    wait_for(lambda: not editor.server.children("supervise"))
    editor.close_tab("Report:")


def pose(editor):
    editor.hide_notices()
    editor.command("View: Toggle Primary Side Bar Visibility")
    editor.text.click()
    editor.search(":22:23")
    editor.page.keyboard.press("Enter")
    editor.page.keyboard.insert_text(" / 2")
    editor.finds(1)
    editor.page.keyboard.press("F8")
    editor.page.wait_for_selector(".marker-widget .message")


def test_hints_hover_and_completion(editor, project):
    page = editor.page
    with (project / "pyproject.toml").open("a", encoding="utf-8") as settings:
        settings.write("[tool.movingcap.inputs]\nstart_button = 3\n")
    editor.append("mc.ReadObject(0x6064, 0)")
    shows(editor.text, re.compile(r"0x6064,\s0\W*[a-z\s]*position"))
    for _ in "4, 0)":
        page.keyboard.press("ArrowLeft")
    editor.command("Show or Focus Hover")
    shows(page.locator(".monaco-hover:visible"), "6064h")
    page.keyboard.press("Escape")

    editor.append("\nmc.ReadObject(statusw")
    page.keyboard.press("Control+Space")
    page.locator(".suggest-widget .monaco-list-row", has_text="6041").first.click()
    shows(editor.text, "mc.ReadObject(0x6041, 0")

    editor.append(")\nmc.ChkIn(start")
    page.keyboard.press("Control+Space")
    page.locator(".suggest-widget .monaco-list-row", has_text="IN3").first.click()
    page.keyboard.press("Control+Home")
    shows(editor.text, "from mcnames import start_button")


def test_fix_all_at_a_save(editor, project):
    configure(editor, project, {"editor.codeActionsOnSave": {"source.fixAll": "explicit"}})
    # The first character takes two of the protocol's columns, and four bytes on the pipe.
    editor.append('print("🙂", f"{ANGLE}")\nturns: int = 2\n')
    wait_for(lambda: editor.problems.inner_text().split()[0] == "2")
    editor.page.keyboard.press("Control+s")
    script = project / "drive/main.py"
    repaired = 'print("🙂", "{}".format(ANGLE))\nturns = 2\n'
    wait_for(lambda: script.read_text(encoding="utf-8").endswith(repaired))


def test_findings_follow_the_project_file_and_outlive_a_crash(editor, project):
    editor.append('print("abc"[1:])\n')
    editor.finds(1)
    path = project / "pyproject.toml"
    text = path.read_text(encoding="utf-8")
    path.write_text(text.replace('firmware = "base"', 'firmware = "v13"'), encoding="utf-8")
    editor.finds(0)
    path.write_text(text.replace('"mc349"', '"[x](command:movingcap.upload)"'), encoding="utf-8")
    assert editor.notice("until the project file is repaired").locator("a").count() == 0

    (server,) = editor.server.children("movingcap.lsp")
    server.kill()
    path.write_text(text, encoding="utf-8")
    wait_for(lambda: set(editor.server.children("movingcap.lsp")) - {server})
    editor.finds(1)


def test_the_check_task_adds_no_second_mark(editor, project):
    """At the opening of a folder, the task can have made its marks before the server starts."""
    configure(editor, project, {"movingcap.python": "./missing"})
    editor.notice("movingcap.python is ./missing")
    (project / "drive/main.py").write_text("#id x\nimport gears\n", encoding="utf-8")
    (project / "drive/gears.py").write_text("print(1 / 2)\n", encoding="utf-8")
    editor.command("Tasks: Run Task")
    editor.choose("MovingCap: check")
    editor.finds(1)
    editor.append("import math\n")
    configure(editor, project, {})
    wait_for(lambda: not editor.server.processes("check", "--watch"))
    editor.finds(2)
    # The server knows the helper only through the script, and then has nothing to say of it.
    editor.page.keyboard.press("Control+a")
    editor.page.keyboard.insert_text("#id x\n")
    editor.finds(0)


def test_loose_scripts_are_adopted_and_then_offered(editor, project):
    (project / "lift.py").write_text("import mcdrive\nprint('lifted')\n", encoding="utf-8")
    editor.command("MovingCap: New Project")
    editor.pick("Where", project.name)
    editor.pick("has drive scripts", "Adopt them")
    shows(editor.output, re.compile(r"movingcap\scheck"))
    wait_for(lambda: not editor.server.children("new"))
    editor.open("pyproject.toml")
    editor.command("MovingCap: Check")
    editor.pick("Which script?", "lift.py")
    shows(editor.output, re.compile(r"lift\.py.*Checked\s1\sfile"))
    editor.close_tab("pyproject.toml")


def test_check_test_and_stress(editor, project):
    editor.command("MovingCap: Test")
    editor.notice("the tests passed")
    configure(editor, project, {"movingcap.stress.arguments": ["--runs 3", "--jobs=1"]})
    editor.command("MovingCap: Stress")
    shows(editor.output, re.compile(r"--jobs=1.*\b3\s(disturbed\s)?runs"))
    wait_for(lambda: not editor.server.children("stress"))
    editor.append(HALF_A_TURN)
    editor.command("MovingCap: Check")
    editor.notice("the check found errors in drive/main.py")
    shows(editor.output, re.compile(r"Found\s1\serror"))
    editor.finds(1)


def test_a_failed_run_has_a_report_in_which_text_stays_text(editor, project):
    text = "</script><img src=x id=injected>"
    replace_script(project, f"print('{text}')\nraise ValueError('{text}')\n")
    editor.command("MovingCap: Run on the Simulator")
    editor.notice("drive/main.py failed on the simulator")
    report = report_in(editor)
    shows(report.locator("body[data-ready] #details"), text)
    count_is(report.locator("#injected"), 0)
    editor.close_tab("Report:")


def test_an_upload_to_a_machine_asks_first_and_stop_does_not(editor, project, machine):
    (project / "drive/main.py").write_text(TURNS_FOR_EVER, encoding="utf-8")
    (project / "tests/test_main.py").write_text("def test_it():\n    1 / 0\n", encoding="utf-8")
    empty = machine.status()["script"]
    editor.command("MovingCap: Upload and Start")
    shows(editor.dialog, f"Upload drive/main.py to the drive virtual ({machine.drive})?")
    shows(editor.dialog, "THE AXIS CAN MOVE")
    editor.press("Upload and Start")
    editor.notice("tests fail, so nothing was uploaded")
    editor.notice_button("Skip the Tests").click()
    shows(editor.dialog, "The tests are skipped")
    assert machine.status()["script"] == empty and not editor.server.children("upload")
    editor.press("Upload and Start")
    shows(editor.drive, "script started")
    assert machine.status()["moving"]

    settings = project / "pyproject.toml"
    text = settings.read_text(encoding="utf-8")
    settings.write_text("[tool.movingcap", encoding="utf-8")
    editor.stop.click()
    shows(editor.drive, "script stopped (as of")
    assert not machine.status()["moving"]
    settings.write_text(text, encoding="utf-8")


def test_stop_and_cancel_end_an_upload_that_is_still_testing(editor, project, machine):
    (project / "tests/test_main.py").write_text(NEVER_ENDS, encoding="utf-8")
    empty = machine.status()["script"]
    editor.command("MovingCap: Upload")
    editor.press("Cancel")
    for button in (editor.notice_button("Cancel"), editor.stop):
        (project / "began").unlink(missing_ok=True)
        editor.command("MovingCap: Upload, Start and Store with Autostart")
        shows(editor.dialog, "starts at every power-on")
        editor.press("Upload, Start and Store")
        wait_for((project / "began").exists)
        button.click()
        shows(editor.output, "was cancelled")
        wait_for(lambda: not editor.server.processes("pytest"))
    shows(editor.drive, "script stopped (as of")
    assert machine.status()["script"] == empty


@pytest.fixture
def virtual_drive_on_free_ports(editor):
    with socket.create_server((VIRTUAL_HOST, 8000)):
        editor.command("MovingCap: Start Virtual Drive")
        shows(editor.drive, re.compile(r"virtual drive \(.*:\d{5}\): switch"))


def test_a_machine_is_read_only_when_the_user_asks(
    editor, project, virtual_drive_on_free_ports, machine
):
    replace_script(project, TAPS_REFGO)
    editor.command("MovingCap: Upload and Start")
    editor.press("Upload and Start")
    shows(editor.drive, "script started")
    before = machine.log()
    assert "listening" in before
    ours = editor.server.children()
    editor.command("Developer: Reload Window")
    shows(editor.drive, f"virtual ({machine.drive}): state not read")
    # The virtual drive and the server have ended with the window.
    assert len(ours) == 2 and not psutil.wait_procs(ours, timeout=PATIENCE / 1000)[1]
    editor.command("MovingCap: Check")
    shows(editor.output, re.compile(r"Checked\s1\sfile"))
    assert machine.log() == before

    editor.command("MovingCap: Watch State")
    shows(editor.dialog, machine.drive)
    editor.press("Watch")
    shows(editor.drive, "script running")
    machine.api("fault", name="over_temperature", lasting=False)
    shows(editor.drive, "fault")
    assert "heard OR" in machine.log()
    editor.command("MovingCap: End Logs and Watching")
    shows(editor.drive, "as of")
    assert not editor.server.children("status")


def test_settings_cannot_lead_to_a_drive_that_was_not_confirmed(editor, project, machine):
    configure(editor, project, {"movingcap.run.arguments": machine.flags})
    editor.command("MovingCap: Run on the Simulator")
    editor.notice("has --drive, which can reach a real drive")

    path = project / "pyproject.toml"
    text = path.read_text(encoding="utf-8")
    addopts = f'addopts = "{" ".join(machine.flags)}"\ntestpaths'
    path.write_text(text.replace("testpaths", addopts), encoding="utf-8")
    editor.command("MovingCap: Test")
    editor.notice("tests only on the simulator")

    path.write_text(text.replace("virtual = ", "renamed = "), encoding="utf-8")
    editor.command("MovingCap: Upload")
    editor.notice("this project has no drive virtual")
    assert not machine.status()["powered"]


def test_a_stop_that_fails_says_so(editor, project):
    name = "$(bug) [x](command:movingcap.upload)"
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        port = closed.getsockname()[1]
        entry = f'"{name}" = {{ host = "127.0.0.1:{port}", refgo_port = {port} }}\nvirtual ='
        path = project / "pyproject.toml"
        text = path.read_text(encoding="utf-8")
        path.write_text(text.replace("virtual =", entry), encoding="utf-8")
        editor.command("MovingCap: Choose Drive")
        editor.picker.locator(".monaco-list-row", has_text="(bug)").click()
        shows(editor.drive, f"{name} (127.0.0.1:{port}): no answer")
        editor.stop.click()
        shows(editor.drive, "NOT STOPPED")
        assert editor.notice("MAY NOT HAVE STOPPED").locator("a[href^=command]").count() == 0
        count_is(editor.drive.locator(".codicon-bug"), 0)

    editor.command("MovingCap: Choose Drive")
    editor.pick("Which drive?", "Enter an address")
    editor.answer("address", "127.0.1")
    editor.notice("is not an IP address")
    editor.command("MovingCap: Choose Drive")
    editor.pick("Which drive?", "No drive")
    shows(editor.drive, "no drive")


def environment_in(folder, *, has_the_sdk=True):
    venv.create(folder, symlinks=True)
    if has_the_sdk:
        (site,) = folder.glob("lib/*/site-packages")
        line = f"import site; site.addsitedir({sysconfig.get_path('purelib')!r})"
        (site / "sdk.pth").write_text(line, encoding="utf-8")
    return str(folder / "bin/python")


def test_which_python_is_taken(editor, project, tmp_path):
    def serves(python):
        def is_it():
            with suppress(psutil.NoSuchProcess):
                return [each.cmdline()[0] for each in editor.server.children("movingcap.lsp")] == [
                    python
                ]

        wait_for(is_it)

    serves(sys.executable)
    own = environment_in(project / ".venv")
    bare = environment_in(tmp_path / "bare", has_the_sdk=False)
    configure(editor, project, {"python.defaultInterpreterPath": bare})
    serves(own)
    chosen = environment_in(tmp_path / "chosen")
    settings = {"python.defaultInterpreterPath": chosen}
    configure(editor, project, settings)
    serves(chosen)
    configure(
        editor, project, settings | {"movingcap.python": "${workspaceFolder}/.venv/bin/python"}
    )
    serves(own)
