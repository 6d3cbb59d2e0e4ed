"""A real VS Code: code-server, in Chromium, used by keyboard and mouse."""

import json
import os
import re
import shutil
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

import psutil
from playwright.sync_api import expect

from tests.support_sim import wait_for

CODE_SERVER = shutil.which("code-server")
CHROMIUM = shutil.which("chromium")
PATIENCE = 90_000
VIRTUAL_HOST = f"127.14.{os.getpid() % 256}.1"
"""The virtual drive keeps its usual ports there, without meeting another test's."""

SETTINGS = {
    "chat.disableAIFeatures": True,
    "editor.minimap.enabled": False,
    "extensions.ignoreRecommendations": True,
    "files.autoSave": "off",
    "git.enabled": False,
    "security.workspace.trust.startupPrompt": "never",
    "window.title": "${rootName}",
    "workbench.reduceMotion": "on",
    "workbench.secondarySideBar.defaultVisibility": "hidden",
    "workbench.startupEditor": "none",
    "movingcap.sim.arguments": [f"--host={VIRTUAL_HOST}"],
}


def environment(home):
    """code-server keeps its files under `home`, and takes the Node that came with it."""
    return {
        **{name: text for name, text in os.environ.items() if not name.startswith("VSCODE_")},
        "PATH": f"{Path(CODE_SERVER).parent}{os.pathsep}{os.defpath}",
        "XDG_CONFIG_HOME": str(home / "config"),
        "XDG_DATA_HOME": str(home / "data"),
        "MOVINGCAP_DATA_DIR": str(home / "movingcap"),
        "EXTENSIONS_GALLERY": "{}",
    }


class Server:
    def __init__(self, process, url):
        self.process = process
        self.url = url

    def children(self, *words):
        """The extension's processes that have all these among their arguments."""
        found = []
        for child in psutil.Process(self.process.pid).children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                if {"-P", *words} <= set(child.cmdline()):
                    found.append(child)
        return found


@contextmanager
def code_server(home, extensions, *options):
    settings = home / "data/code-server/User/settings.json"
    settings.parent.mkdir(parents=True, exist_ok=True)
    settings.write_text(json.dumps(SETTINGS), encoding="utf-8")
    command = [
        *(CODE_SERVER, "--auth", "none", "--bind-addr", "127.0.0.1:0"),
        *("--disable-telemetry", "--disable-update-check", "--disable-proxy"),
        *("--extensions-dir", extensions, *options),
    ]
    log = home / "log.txt"
    with (
        log.open("wb") as output,
        subprocess.Popen(command, env=environment(home), stdout=output, stderr=output) as process,
    ):

        def address():
            text = log.read_text(encoding="utf-8")
            assert process.poll() is None, text
            return re.search(r"listening on (http://127\.0\.0\.1:\d+)", text)

        try:
            yield Server(process, wait_for(address)[1])
        finally:
            with suppress(psutil.NoSuchProcess):
                for child in psutil.Process(process.pid).children(recursive=True):
                    with suppress(psutil.NoSuchProcess):
                        child.kill()
            process.kill()


@contextmanager
def window(browser, server, folder):
    context = browser.new_context(viewport={"width": 1400, "height": 860})
    context.set_default_timeout(PATIENCE)
    context.route(re.compile(r"^https?://(?!127\.0\.0\.1:)"), lambda route: route.abort())
    try:
        page = context.new_page()
        page.goto(f"{server.url}/?folder={quote(str(folder))}")
        page.wait_for_selector(".explorer-folders-view")
        yield Window(page, server)
    finally:
        context.close()


def shows(locator, text):
    """Waits for it. The editor draws a space as a no-break space, which this takes for a space."""
    expect(locator).to_contain_text(text, timeout=PATIENCE)


def count_is(locator, count):
    expect(locator).to_have_count(count, timeout=PATIENCE)


class Window:
    def __init__(self, page, server):
        self.page = page
        self.server = server
        self.drive = page.locator('[id="movingcap-sdk.movingcap.drive"]')
        self.stop = page.locator('[id="movingcap-sdk.movingcap.stop"]')
        self.problems = page.locator('[id="status.problems"] a')
        self.dialog = page.locator(".monaco-dialog-box")
        self.picker = page.locator(".quick-input-widget")
        self.text = page.locator(".editor-instance .view-lines").first
        self.output = page.locator(".output-view .view-lines")

    def row(self, label):
        name = self.page.locator(".label-name").get_by_text(label, exact=True)
        return self.picker.locator(".monaco-list-row").filter(has=name).first

    def search(self, text):
        """In the command palette, or without `>` among the files."""
        self.page.keyboard.press("F1")
        self.picker.locator("input[type=text]").fill(text)

    def offers(self, title):
        self.search(f">{title}")
        expect(self.picker.locator(".monaco-list-row").first).to_be_visible(timeout=PATIENCE)
        return self.row(title).is_visible()

    def command(self, title):
        # The palette lists what there is when it opens, and extensions arrive after the window.
        wait_for(lambda: self.offers(title) or self.page.keyboard.press("Escape"))
        self.row(title).click()

    def pick(self, title, label):
        shows(self.picker.locator(".quick-input-title"), title)
        self.row(label).click()

    def answer(self, title, text):
        shows(self.picker.locator(".quick-input-title"), title)
        self.picker.locator("input[type=text]").fill(text)
        self.page.keyboard.press("Enter")

    def open(self, name):
        self.search(name)
        self.row(Path(name).name).click()
        shows(self.page.locator(".editor-group-container.active .tab.active"), Path(name).name)

    def append(self, text):
        """As pasted at the end of the script, so that the editor adds no brackets or indents."""
        self.text.click()
        self.page.keyboard.press("Control+End")
        self.page.keyboard.insert_text(text)

    def finds(self, errors, warnings=0):
        expected = re.compile(rf"^\s*{errors}\s+{warnings}\s*$")
        expect(self.problems).to_have_text(expected, timeout=PATIENCE)

    def notice(self, text):
        """Waits for a notification, and gives what it says."""
        notice = self.page.locator(".notification-list-item-message", has_text=text).first
        notice.wait_for()
        return notice

    def clear_notices(self):
        self.command("Notifications: Clear All Notifications")

    def press(self, button):
        self.dialog.get_by_role("button", name=button, exact=True).click()
