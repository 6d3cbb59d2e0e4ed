import shutil
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support_sim import PATIENCE, wait_for

CHROMIUM = shutil.which("chromium")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")

FOLLOWER = """#id follower
import mcdrive as mc, sys
print("hello")
#private
while True:
    (mc.SetOut if mc.ChkIn(1) else mc.ClearOut)(2)  # secret
    sys.wait(5)
"""


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def page(sim, browser):
    problems = []
    with browser.new_page() as page:
        page.on("pageerror", lambda error: problems.append(error))
        page.on("console", lambda message: problems.append(message.text))
        page.on("request", lambda r: r.url.startswith(sim.url) or problems.append(r.url))
        page.goto(sim.url)
        yield page
    assert not problems


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_a_scripts_life_from_upload_to_autostart(sim, page):
    with page.expect_file_chooser() as chooser:
        press(page, "Upload")
    chooser.value.set_files({"name": "a.py", "mimeType": "", "buffer": FOLLOWER.encode()})
    expect(page.locator("#script-id")).to_have_text("follower")
    expect(page.locator("#source")).to_contain_text("The rest of the script is private.")
    assert "secret" not in page.content()
    press(page, "Start")
    expect(page.locator("#console")).to_contain_text("hello")
    page.get_by_role("switch", name="IN1").check()
    expect(page.locator("#OUT2")).to_have_class("pin high")
    press(page, "Stop")
    expect(page.locator("#outcome")).to_have_text("stopped")
    page.get_by_label("Autostart").check()
    expect(page.locator("#script-facts")).to_contain_text("not stored")
    wait_for(lambda: sim.read(0x3500, 4))
    press(page, "Store")
    expect(page.locator("#script-facts")).to_contain_text("· stored")
    press(page, "Power cycle")
    expect(page.locator("#outcome")).to_have_text("running")


def test_moving_and_faulting_the_axis(sim, page):
    for command in ("G9000", "OR6081,0"):
        page.get_by_label("RefGo command").fill(command)
        press(page, "Send")
    expect(page.locator("#console")).to_contain_text("OR6081,0,1000")
    expect(page.locator("#position")).to_have_text("9000")
    expect(page.locator("#state")).to_have_text("operation enabled")
    painted = "plot.getContext('2d').getImageData(0, 0, plot.width, plot.height).data.some(Boolean)"
    assert page.evaluate(painted)
    page.get_by_label("Fault to inject").select_option("under_voltage")
    page.get_by_label("Cause lasts").check()
    press(page, "Inject")
    expect(page.locator("#faults")).to_have_text("under_voltage (3221h)")
    sim.refgo("PQ")
    assert sim.refgo("TS") == "9"
    press(page, "Clear")
    expect(page.locator("#state")).to_have_text("switch on disabled")


def test_a_scripts_text_stays_text(sim, page):
    markup = "</script><img src=x onerror=console.log(1)>&amp;"
    sim.start(f"#id {markup}\nprint('{markup}')\nraise ValueError('{markup}')")
    expect(page.locator("#script-id")).to_have_text(markup)
    expect(page.locator("#source")).to_contain_text(f"print('{markup}')")
    expect(page.locator("#console")).to_contain_text(f"ValueError: {markup}")
    assert page.locator("img").count() == 0


def test_another_site_in_the_same_browser_cannot_start_the_script(sim, browser):
    start = f"{sim.url}/program.html?codeAct=3"

    class OtherSite(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(f'<img referrerpolicy="no-referrer" src="{start}">'.encode())

    with HTTPServer(("127.0.0.1", 0), OtherSite) as other, browser.new_page() as page:
        threading.Thread(target=other.serve_forever, args=(0.01,), daemon=True).start()
        with page.expect_request(start):
            page.goto(f"http://127.0.0.1:{other.server_port}/")
        page.close()
        other.shutdown()
    assert "code: starting" not in sim.log()
