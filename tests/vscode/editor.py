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

from tests import support_sim

CODE_SERVER = shutil.which("code-server")
CHROMIUM = shutil.which("chromium")
PATIENCE = 90_000
VIRTUAL_HOST = f"127.14.{os.getpid() % 256}.1"
"""The virtual drive keeps its usual ports there, without meeting another test's."""

SETTINGS = {
    "chat.disableAIFeatures": True,
    "editor.cursorBlinking": "solid",
    "editor.minimap.enabled": False,
    "editor.stickyScroll.enabled": False,
    "extensions.ignoreRecommendations": True,
    "files.autoSave": "off",
    "git.enabled": False,
    "remote.autoForwardPorts": False,
    "security.workspace.trust.startupPrompt": "never",
    "window.title": "${rootName}",
    "terminal.integrated.gpuAcceleration": "off",
    "workbench.reduceMotion": "on",
    "workbench.secondarySideBar.defaultVisibility": "hidden",
    "workbench.startupEditor": "none",
    "movingcap.sim.arguments": [f"--host={VIRTUAL_HOST}"],
}


def wait_for(condition):
    """Each look at the page or the processes takes time from the editor that it waits for."""
    return support_sim.wait_for(condition, PATIENCE / 1000, pause=0.15)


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

    def processes(self, *words):
        """Those under the editor that have all these among their arguments."""
        found = []
        for child in psutil.Process(self.process.pid).children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                if set(words) <= set(child.cmdline()):
                    found.append(child)
        return found

    def children(self, *words):
        """As `processes`, but only the extension's own."""
        return self.processes("-P", "-m", *words)


@contextmanager
def code_server(home, extensions):
    settings = home / "data/code-server/User/settings.json"
    settings.parent.mkdir(parents=True, exist_ok=True)
    settings.write_text(json.dumps(SETTINGS), encoding="utf-8")
    command = [
        *(CODE_SERVER, "--auth", "none", "--bind-addr", "127.0.0.1:0"),
        *("--disable-telemetry", "--disable-update-check", "--disable-proxy"),
        *("--extensions-dir", extensions),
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
        self.is_tidy = True
        self.drive = page.locator('[id="movingcap-sdk.movingcap.drive"]')
        self.stop = page.locator('[id="movingcap-sdk.movingcap.stop"]')
        self.problems = page.locator('[id="status.problems"] a')
        self.dialog = page.locator(".monaco-dialog-box")
        self.picker = page.locator(".quick-input-widget")
        self.text = page.locator(".editor-instance .view-lines").first
        self.output = page.locator(".output-view .view-lines")

    def row(self, label):
        """A row that the list has used before may keep an earlier item's text, hidden."""
        name = self.page.locator(".label-name:visible").get_by_text(label, exact=True)
        return self.picker.locator(".monaco-list-row").filter(has=name).first

    def search(self, text):
        """In the command palette, or without `>` among the files."""
        self.page.keyboard.press("F1")
        self.picker.locator("input[type=text]").fill(text)

    def offers(self, title):
        self.search(f">{title}")
        expect(self.picker.locator(".monaco-list-row").first).to_be_visible(timeout=PATIENCE)
        found = self.row(title).is_visible()
        if not found:
            self.page.keyboard.press("Escape")
        return found

    def command(self, title):
        # The palette lists what there is when it opens, and extensions arrive after the window.
        wait_for(lambda: self.offers(title))
        self.choose(title)

    def choose(self, label):
        self.row(label).click()

    def pick(self, title, label):
        shows(self.picker.locator(".quick-input-title"), title)
        self.choose(label)

    def answer(self, title, text):
        shows(self.picker.locator(".quick-input-title"), title)
        self.picker.locator("input[type=text]").fill(text)
        self.page.keyboard.press("Enter")

    def open(self, name):
        self.search(name)
        self.choose(Path(name).name)
        self.page.wait_for_selector(f'.monaco-editor.focused[data-uri$="{name}"]')

    def await_workspace(self):
        """In a browser, VS Code now and then loses a race, and opens it without its folders."""
        self.page.wait_for_url(re.compile(r"\?workspace="))
        self.page.wait_for_selector(".statusbar")
        wait_for(lambda: self.text.is_visible() or self.offers("MovingCap: New Project"))
        self.page.keyboard.press("Escape")
        if self.page.get_by_text("You have not yet added a folder").is_visible():
            self.page.reload()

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

    def choose_action(self, title):
        """From the quick fixes for the line above the cursor."""
        self.page.keyboard.press("ArrowUp")
        self.page.keyboard.press("Control+.")
        self.page.locator(".action-widget .monaco-list-row", has_text=title).wait_for()
        self.page.keyboard.press("Enter")

    def notice_button(self, title):
        return self.page.locator(".notifications-toasts .monaco-button", has_text=title)

    def hide_notices(self):
        toasts = self.page.locator(".notification-toast")
        wait_for(lambda: self.page.keyboard.press("Escape") or not toasts.count())

    def close_tab(self, title):
        self.page.locator(".tab", has_text=title).click(button="middle")

    def press(self, button):
        self.dialog.locator(".monaco-button").get_by_text(button, exact=True).click()
