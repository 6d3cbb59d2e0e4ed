"""How soon an editor gets its answers from `movingcap lsp`, on scripts of 600 lines.

python -m benchmarks.language_server [--gap]

A real client types a character over standard input and output, and waits for the findings of that
version. No text is checked twice. `--gap` counts instead where the findings differ from `check`'s.
"""

import sys
import tempfile
import time
from pathlib import Path
from statistics import median, quantiles

import psutil

from benchmarks.check_speed import HEADER, SCRIPTS, STATION, script
from movingcap.check.rules import RULES
from movingcap_shim.device.firmware import FIRMWARES
from tests.lsp.support import Editor
from tests.support import dialect_cases
from tests.support_check import inspected, scripts

LINES = 600
KEYS = 20
BETWEEN_KEYS_S = 0.15
TARGET_MS = 150

WITH_IMPORTS = (
    HEADER + "import helper\nfrom mclib import move_to\nfrom mcnames import start\n"
    "move_to(helper.home(mc.ChkIn(start)))\n"
)
FILES = {
    "pyproject.toml": "[tool.movingcap]\ninputs = {start = 1}\n",
    "helper.py": "def home(side):\n    return side * 100\n",
}
PLACE = "mc.ReadObject(0x6081, 0)\nspeed = 1"


def processor_seconds(editor):
    server = psutil.Process(editor.process.pid)
    return sum(sum(each.cpu_times()[:2]) for each in (server, *server.children(recursive=True)))


def timed(request):
    start = time.perf_counter()
    assert request(), "no answer"
    return 1000 * (time.perf_counter() - start)


def measure(editor, uri):
    """Milliseconds: for each key, the processor's for one, and for each other request."""

    def type_a_key():
        end = len(editor.texts[uri])
        editor.type(uri, end, end, "0")

    def findings_after_a_key():
        type_a_key()
        return "MC704" not in editor.codes(uri)

    def findings_after_a_new_line():
        """At the top, so that every line moves and has to be parsed again."""
        second_line = editor.texts[uri].index("\n")
        editor.type(uri, second_line, second_line, "\n")
        return "MC704" not in editor.codes(uri)

    def at_the_object():
        return editor.texts[uri].rindex("0x6081")

    findings_after_a_key()
    before, keys = processor_seconds(editor), []
    for _ in range(KEYS):
        editor.pause(BETWEEN_KEYS_S)
        keys.append(timed(findings_after_a_key))
    processor = 1000 * (processor_seconds(editor) - before) / KEYS
    requests = {
        "hover": lambda: editor.hover(uri, at_the_object()),
        "completion": lambda: editor.complete(uri, at_the_object()),
        "hints": lambda: editor.hints(uri),
    }
    others = {name: [] for name in ("new line", "burst", *requests)}
    for _ in range(5):
        others["new line"].append(timed(findings_after_a_new_line))
        for _ in range(10):
            type_a_key()
            editor.pause(0.03)
        others["burst"].append(timed(findings_after_a_key))
        for name, request in requests.items():
            findings_after_a_key()
            others[name].append(timed(request))
    return keys, processor, others


def print_the_gap():
    """The editor leaves out the run of a script's start, which `check` makes."""
    files = ("drive_scripts.txt", "failing_scripts.txt", "working_scripts.txt")
    groups = {
        "rule examples": [rule.example for rule in RULES.values() if rule.example],
        "dialect cases": [case["source"] for case in dialect_cases()],
        **{name: [each.values[0] for each in scripts(name)] for name in files},
    }
    print("Scripts for which the start run changes a finding, on", ", ".join(FIRMWARES))
    for title, texts in groups.items():
        counts = [
            sum(places(text, firmware, True) != places(text, firmware, False) for text in texts)
            for firmware in FIRMWARES.values()
        ]
        print(f"  {title:<20} {', '.join(map(str, counts))} of {len(texts)}")


def places(text, firmware, start_run):
    problems = inspected(text, firmware, start_run=start_run).problems
    return {(each.span, each.rule, each.severity) for each in problems}


def main():
    if sys.argv[1:] == ["--gap"]:
        return print_the_gap()
    met = True
    with tempfile.TemporaryDirectory() as name:
        root = Path(name).resolve()
        for file, text in FILES.items():
            (root / file).write_text(text, encoding="utf-8")
        start = time.perf_counter()
        editor = Editor(root, environment={"MOVINGCAP_CACHE_DIR": str(root / ".cache")})
        editor.diagnostics(editor.open(root / "main.py", script(HEADER, STATION, LINES)))
        print(f"From the start to the first findings: {time.perf_counter() - start:.2f} s")
        for title, (header, part) in {**SCRIPTS, "imports": (WITH_IMPORTS, STATION)}.items():
            editor.close_all()
            uri = editor.open(root / "main.py", script(header, part, LINES) + PLACE)
            keys, processor, others = measure(editor, uri)
            met &= median(keys) < TARGET_MS
            print(
                f"{title:<10} findings: median {median(keys):3.0f} ms, 9 in 10 under "
                f"{quantiles(keys, n=10)[-1]:3.0f} ms (CPU {processor:3.0f} ms); "
                + ", ".join(f"{name} {median(times):.0f} ms" for name, times in others.items())
            )
        editor.quit()
    print(f"Target: findings in under {TARGET_MS} ms")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
