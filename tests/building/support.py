"""Writes small programs to disk, and runs them joined."""

from textwrap import dedent

from movingcap.build import load_script
from movingcap.running.scenario import Scenario
from movingcap.running.simulation import simulate
from movingcap_shim.device.firmware import BASE


def write(folder, main, **modules):
    """In a module's name, `__` stands for a folder, and `INIT` for `__init__`."""
    for name, text in {"main": main, **modules}.items():
        path = folder / f"{name.replace('__', '/').replace('INIT', '__init__')}.py"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(dedent(text).lstrip("\n"), encoding="utf-8", newline="\n")
    return folder / "main.py"


def built(script, firmware=BASE, **options):
    return load_script(script, firmware, **options).data.decode("utf-8")


def run(script, firmware=BASE, *, minify=False, **scenario):
    source = load_script(script, firmware, minify=minify)
    return simulate(source, Scenario(firmware=firmware, **scenario)).to_json()


def printed(script, **options):
    result = run(script, **options)
    assert result["error"] is None, built(script)
    return result["stdout"].splitlines()
