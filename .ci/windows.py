"""`python dev.py windows`: install the built wheel into Windows Python under Wine, and use it.

It needs Linux on x86-64, Wine (Debian: wine64) and micromamba. What it installs is kept in the
user's cache folder for the next run. The virtual drive runs on the Linux side, on loopback.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
KEPT = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "movingcap-ci" / "windows"
PYTHON = KEPT / "python" / "python.exe"
MOVINGCAP = PYTHON.parent / "Scripts" / "movingcap.exe"
PYTEST = PYTHON.parent / "Scripts" / "pytest.exe"
VERSION = "3.11"
PATIENCE_S = 900

WINE_CAN_LOAD = ["mypy<1.19"]
"""Later ones need a wheel built with Rust, which Wine 8 cannot load."""
ONLY_ON_WINDOWS = ["colorama"]
"""`pip download` takes the markers of the system that it runs on."""


def find(*names: str, advice: str) -> str:
    search_path = os.pathsep.join([os.environ.get("PATH", ""), "/usr/lib/wine"])
    found = next(filter(None, (shutil.which(name, path=search_path) for name in names)), None)
    return found or sys.exit(f"There is no {names[0]}. {advice}")


def run(*command: object, cwd: Path | None = None, exits: int = 0) -> str:
    """Python under Wine can use only pipes as its standard streams."""
    done = subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        input=b"",
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        timeout=PATIENCE_S,
    )
    code, output = done.returncode, done.stdout.decode("cp1252", "replace")
    if code != exits:
        sys.exit(f"{output}\nFAILED with exit code {code}: {' '.join(map(str, command))}")
    return output


def install(wine: str, work: Path) -> None:
    if not PYTHON.exists():
        mamba = find("micromamba", advice="It fetches Windows Python from conda-forge: install it.")
        channel = ("--override-channels", "-c", "conda-forge", "--platform", "win-64")
        run(mamba, "create", "-qy", "-p", PYTHON.parent, *channel, f"python={VERSION}")
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", work, ROOT)
    wheel, wheels = next(work.glob("*.whl")), work / "wheels"
    target = ("--platform", "win_amd64", "--python-version", VERSION, "--only-binary=:all:")
    wanted = (wheel, "pip", *WINE_CAN_LOAD, *ONLY_ON_WINDOWS)
    run(sys.executable, "-m", "pip", "download", "-q", "-d", wheels, *target, *wanted)
    # Windows' own pip, so that it judges the markers and makes the .exe files.
    pip = (wine, PYTHON, f"{next(wheels.glob('pip-*.whl')).name}\\pip", "--isolated")
    offline = ("install", "-q", "--no-index", "--no-compile", "--find-links=.", wheel.name)
    run(*pip, *offline, "--force-reinstall", "--no-deps", cwd=wheels)
    run(*pip, *offline, cwd=wheels)


@contextmanager
def virtual_drive() -> Iterator[list[str]]:
    """Gives the flags that lead to it."""
    ports = [f"--{name}-port=0" for name in ("http", "refgo", "console", "can")]
    command = [sys.executable, "-m", "movingcap", "sim", "--json", *ports]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout
            at = json.loads(process.stdout.readline())
            yield [
                f"--drive={at['host']}:{at['http_port']}",
                f"--refgo-port={at['refgo_port']}",
                f"--console-port={at['console_port']}",
            ]
        finally:
            process.kill()


def use(wine: str, work: Path) -> None:
    project = work / "Drehtisch für Halle 2"

    def step(program: Path, *arguments: str, says: str, exits: int = 0) -> None:
        cwd = project if project.exists() else work
        output = run(wine, program, *arguments, cwd=cwd, exits=exits)
        title = " ".join([program.stem, *arguments])
        if says not in output or "Traceback" in output:
            sys.exit(f"{output}\nFAILED: `{title}` should say {says!r}, without a traceback.")
        print(f"ok: {title}", flush=True)

    step(MOVINGCAP, "new", project.name, "--template=turntable", says="movingcap")
    step(MOVINGCAP, "check", says="No problems found")
    (work / "bad.py").write_bytes("#id bad\r\nprint('ä', 1 / 2)\r\n".encode("utf-16"))
    step(MOVINGCAP, "check", "..\\bad.py", says="MC201", exits=1)
    for _ in ("new files", "over those"):
        files = ("--report=run.html", "--trace=run.csv")
        step(MOVINGCAP, "run", "--input=1=pulse@3s", "--for=5s", *files, says="Wrote run.html")
        step(MOVINGCAP, "build", "-o", "out.py", says="Wrote out.py")
    step(MOVINGCAP, "build", "-o", "DRIVE\\Main.py", says="your own", exits=2)
    step(PYTEST, "-q", says=" passed")
    step(MOVINGCAP, "stress", says="No findings")
    with virtual_drive() as drive:
        step(MOVINGCAP, "upload", "--start", "--autostart", *drive, says="running")
        step(MOVINGCAP, "status", *drive, says="matches")
        step(MOVINGCAP, "stop", *drive, says="stop")


def main() -> None:
    advice = "This task runs on Linux. On Debian: apt-get install wine64"
    wine, server = find("wine64", "wine", advice=advice), find("wineserver", advice=advice)
    KEPT.mkdir(parents=True, exist_ok=True)
    for name in [name for name in os.environ if name.startswith(("MOVINGCAP_", "PYTHON"))]:
        del os.environ[name]
    os.environ.update(WINEPREFIX=str(KEPT / "prefix"), WINEDEBUG="-all", LC_ALL="C.UTF-8")
    # Without these two, Wine offers to download Mono and Gecko.
    os.environ["WINEDLLOVERRIDES"] = "mscoree=;mshtml="
    os.environ["WINEPATH"] = f"Z:{PYTHON.parent / 'Library' / 'bin'}"
    with tempfile.TemporaryDirectory() as folder:
        try:
            # Started by a later step, Wine's services would hold that step's pipe open.
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            (KEPT / "prefix").mkdir(exist_ok=True)
            subprocess.check_call([server, "--persistent"], **quiet)
            subprocess.check_call([wine, "winecfg", "-v", "win10"], **quiet)
            install(wine, Path(folder))
            system = "import platform; print(platform.python_version(), platform.platform())"
            print(run(wine, "--version").strip(), run(wine, PYTHON, "-c", system).strip())
            use(wine, Path(folder))
        finally:
            subprocess.call([server, "-k"])  # It ends only the programs of our WINEPREFIX.


if __name__ == "__main__":
    main()
