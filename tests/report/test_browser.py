"""The page in a real browser."""

import csv
import re
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.replay.support import sampled
from tests.report.support import SHUTTLE, run

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")

PATIENCE = 60_000


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@contextmanager
def opened(browser, path):
    page = browser.new_page(viewport={"width": 1400, "height": 900})
    page.set_default_timeout(PATIENCE)
    trouble = []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: trouble.append(dialog.message))
    page.on("request", lambda request: request.url == path.as_uri() or trouble.append(request.url))
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-ready]")
    yield page
    page.close()
    assert not trouble


def test_zooming_and_the_links_between_moves_and_lines(browser, tmp_path):
    run(tmp_path, SHUTTLE, "--for=5s", "--report", tmp_path / "r.html")
    with opened(browser, tmp_path / "r.html") as page:
        bar = page.locator("#chart .bars .point").nth(1).bounding_box()
        x, y = bar["x"] + bar["width"] / 2, bar["y"] + bar["height"] / 2
        page.mouse.move(x, y)
        page.wait_for_selector("#chart .hovertext")
        page.mouse.click(x, y)
        expect(page.locator("#source .caller")).to_have_text("move(0)", timeout=PATIENCE)
        expect(page.locator("#source .chosen")).to_have_text("mc.GoPosAbs(target)")

        page.mouse.move(x + 200, y - 100)
        page.mouse.down()
        page.mouse.move(x + 360, y - 100, steps=4)
        page.mouse.up()
        page.wait_for_function("() => view.to - view.from < 1.1e6")
        page.click("#whole")
        assert page.evaluate("view.to - view.from") == 5e6

        page.locator("#source .moves", has_text="move(90)").click()
        assert page.evaluate("view.move[3]") == "to 90"
        page.fill("#search", "back")
        expect(page.locator("#events tr")).to_have_count(5)


def test_the_curves_agree_with_the_trace_on_a_turntable(browser, tmp_path):
    text = SHUTTLE.replace(
        "def move", "mc.WriteObject(0x607D, 2, 360)\nmc.WriteObject(0x60F2, 0, 0x80)\ndef move"
    )
    files = ("--report", tmp_path / "r.html", "--trace", tmp_path / "t.csv", "--trace-separator=,")
    run(tmp_path, text, "--for=3s", "--load=500", "--friction=20", "--trace-step=7ms", *files)
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        samples = [row for row in csv.DictReader(file) if not row["event"]]
    with opened(browser, tmp_path / "r.html") as page:
        times = [int(row["time_ms"]) * 1000 for row in samples]
        drawn = page.evaluate("times => times.map(time => drives[0].signalsAt(time))", times)
    assert max(int(row["position"]) for row in samples) > 350
    for row, signals in zip(samples, drawn, strict=True):
        expected = [int(row[name]) for name in ("position", "velocity", "current")]
        assert signals == pytest.approx(expected, abs=0.51)


def test_a_scripts_text_stays_text(browser, tmp_path):
    markup = "</script><img src=x onerror=alert(1)><a href='y'>{{ 7 * 7 }}&amp;<!--"
    script = f"print({markup!r})\nraise ValueError({markup!r})\n"
    assert run(tmp_path, script, "--report", tmp_path / "r.html").exit_code == 1
    with opened(browser, tmp_path / "r.html") as page:
        assert page.locator(".print .text").text_content() == markup
        assert f"ValueError: {markup}" in page.locator("#details").text_content()
        assert page.locator("#source .chosen").text_content() == script.split("\n")[1]
        mark = page.locator("#chart .scatterlayer .point").first.bounding_box()
        page.mouse.move(mark["x"] + mark["width"] / 2, mark["y"] + mark["height"] / 2)
        expect(page.locator("#chart .hovertext")).to_have_text(markup, timeout=PATIENCE)
        assert page.locator("img, #chart a").count() == 0


def test_the_projects_names_label_pins_and_objects(browser, tmp_path):
    (tmp_path / "pyproject.toml").write_text(
        "[tool.movingcap]\noutputs.WORKPIECE_CLAMPED = 1\ninputs.start_button = 2\n"
        "objects = { feed = '6092.1', jerk = '60A4', label = '3500.1' }\n",
        encoding="utf-8",
    )
    files = ("--report", tmp_path / "r.html", "--trace", tmp_path / "t.csv")
    result = run(tmp_path, SHUTTLE, "--for=3s", "--input=2=pulse@1s", "--input=3=high@2s", *files)
    assert "reading failed" not in result.output
    assert ",IN1,IN2,IN3,IN4,OUT1,OUT2," in (tmp_path / "t.csv").read_text("utf-8-sig")
    with opened(browser, tmp_path / "r.html") as page:
        left_edge = page.locator("#chart").bounding_box()["x"]
        for label in ("IN2 (start_button)", "IN3", "OUT1 (WORKPIECE_CLAMPED)"):
            lane = page.locator("#chart").get_by_text(label, exact=True)
            assert lane.bounding_box()["x"] >= left_edge
        expect(page.locator("#cycles")).to_contain_text("OUT1 (WORKPIECE_CLAMPED) high")
        expect(page.locator("#objects")).to_have_text("6092h.01h (feed) 360")


def test_a_replay_is_laid_over_its_recording(browser, tmp_path):
    trace = sampled(tmp_path / "t.csv", SHUTTLE, length=3, trips=(4, 6))
    changed = SHUTTLE.replace("move(90)", "move(180)")
    run(tmp_path, changed, "--replay", trace, "--report", tmp_path / "r.html")
    with opened(browser, tmp_path / "r.html") as page:
        expect(page.locator("#verdict")).to_contain_text("Parts from the recording at")
        expect(page.locator("#events .parting")).to_have_count(1)
        expect(page.locator("#chart")).to_contain_text("OUT1, recorded")
        peaks = page.evaluate("chart.data.slice(0, 2).map((curve) => Math.max(...curve.y))")
        assert peaks == pytest.approx([90, 180], abs=2)


def test_moves_are_counted_as_in_the_terminal(browser, tmp_path):
    text = SHUTTLE.replace(
        "def move", "mc.EnableDrive(); mc.GoVel(100); time.sleep_ms(50)\ndef move"
    )
    result = run(tmp_path, text, "--for=2s", "--report", tmp_path / "r.html")
    moves = re.search(r"moves +(\d+)", result.stdout)[1]
    with opened(browser, tmp_path / "r.html") as page:
        assert f"Moves {moves}Homing and jogging 1" in page.locator("#facts").text_content()


def test_a_failed_test_s_page_begins_with_the_failure(browser, pytester):
    script = "import time, mcdrive as mc\nmc.EnableDrive(); mc.GoPosAbs(5)\ntime.sleep_ms({})\n"
    pytester.makepyfile(f"""
        def test_busy(drive):
            drive.start(source={script.format(9000)!r})
            drive.run_for(1000)
            assert drive.position == 77

        def test_ended(drive):
            drive.start(source={script.format(500)!r})
            drive.run_for(1000)
            assert drive.position == 77
    """)
    pytester.runpytest("--drive-reports=out").assert_outcomes(failed=2)
    pages = sorted((pytester.path / "out").iterdir())
    for path, marked in zip(pages, (["time.sleep_ms(9000)"], []), strict=True):
        with opened(browser, path) as page:
            assert "assert 5 == 77" in page.locator("#details").text_content().splitlines()[0]
            assert page.locator("#source .chosen").all_text_contents() == marked
