"""Set up .venv and run the project from a checkout. Needs only the standard library.

python dev.py run SCRIPT [OPTIONS]   run a drive script on the simulator
python dev.py test [PYTEST OPTIONS]  run the test suite
python dev.py lint                   ruff, mypy and the import contract
python dev.py windows                install the wheel into Windows Python under Wine, and use it
python dev.py COMMAND ...            any other `movingcap` command
"""

import compileall
import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = PROGRAMS / ("python.exe" if os.name == "nt" else "python")
OLDEST_PYTHON = (3, 11)


def install(*, with_test_tools: bool) -> None:
    """Install the project into .venv, unless this pyproject.toml is installed already."""
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamp = ENVIRONMENT / ("installed-dev" if with_test_tools else "installed")
    for candidate in (stamp, ENVIRONMENT / "installed-dev"):
        if candidate.exists() and candidate.read_text(encoding="ascii") == wanted:
            return
    print(f"Installing into {ENVIRONMENT} (once) ...", file=sys.stderr)
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    target = ".[dev]" if with_test_tools else "."
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--editable", target], cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed; pip's message is above. Run the command again.")
    # An editable install is not compiled by pip, and some machines never write bytecode later.
    for package in ("host_shim", "sdk"):
        compileall.compile_dir(ROOT / package, quiet=1)
    stamp.write_text(wanted, encoding="ascii")


def call(program: str, *arguments: str, cwd: Path | None = ROOT) -> int:
    path = f"{PROGRAMS}{os.pathsep}{os.environ.get('PATH', '')}"
    command = [str(PROGRAMS / program), *arguments]
    with subprocess.Popen(command, cwd=cwd, env={**os.environ, "PATH": path}) as process:
        while True:
            try:
                return process.wait()
            except KeyboardInterrupt:
                # The child got it too, and may need a moment to stop an axis.
                continue


def main(arguments: list[str]) -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"movingcap-sdk needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    if not arguments or arguments[0] in ("-h", "--help"):
        print(__doc__)
        return 0 if arguments else 2
    task, *options = arguments
    install(with_test_tools=task in ("test", "lint", "windows"))
    if task == "test":
        # Many tests wait for a socket or a browser, and one more process fills that time.
        processes = (os.cpu_count() or 1) + 1
        return call("pytest", f"--numprocesses={processes}", "--dist=loadgroup", *options)
    if task == "lint":
        checks = [["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"]]
        return max(call(*check) for check in checks)
    if task == "windows":
        return call(PYTHON.name, str(ROOT / ".ci" / "windows.py"))
    return call("movingcap", task, *options, cwd=None)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
