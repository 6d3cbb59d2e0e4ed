"""The built package, installed into a fresh environment and used from outside the checkout."""

import json
import os
import subprocess
import sys
import sysconfig
import tarfile
import venv
import zipfile
from pathlib import Path

import pytest

from tests.support import ROOT, movingcap
from tests.support_sim import running_sim

pytestmark = pytest.mark.xdist_group("package")

PROGRAMS = "Scripts" if os.name == "nt" else "bin"


def call(*command, **options):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, encoding="utf-8", timeout=300, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The wheel is built from the sdist, so it also shows that the sdist is whole."""
    folder = tmp_path_factory.mktemp("dist")
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl")), next(folder.glob("*.tar.gz"))


def test_what_ships(built):
    wheel, sdist = built
    names = zipfile.ZipFile(wheel).namelist()
    packages = {name.split("/")[0] for name in names if "dist-info" not in name}
    assert packages == {"movingcap", "movingcap_shim"}
    assert {"movingcap/py.typed", "movingcap/_data/stubs/mcdrive.pyi"} <= set(names)
    assert "movingcap/_data/vscode/package.json" in names
    with tarfile.open(sdist) as archive:
        assert not [name for name in archive.getnames() if ".venv" in name]


def test_the_wheel_runs_checks_creates_and_uploads(built, tmp_path):
    environment = tmp_path / "environment"
    venv.create(environment)
    python = environment / PROGRAMS / "python"
    call(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", built[0])
    # The dependencies come from this environment, whose own .pth files are not followed.
    site = call(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip()
    (Path(site) / "dependencies.pth").write_text(sysconfig.get_path("purelib"), encoding="utf-8")
    assert site in call(python, "-c", "import movingcap; print(movingcap.__file__)", cwd=tmp_path)

    command, project = environment / PROGRAMS / "movingcap", tmp_path / "Tisch für Öl"
    assert "0.1.0" in call(command, "--version")
    call(command, "new", project, "--template", "turntable")
    call(command, "check", cwd=project)
    result = json.loads(call(command, "run", "--json", "--for", "5s", cwd=project))
    assert result["error"] is None
    call(command, "vscode", "-o", "extension.vsix", cwd=tmp_path)
    with zipfile.ZipFile(tmp_path / "extension.vsix") as packed:
        for source in (ROOT / "vscode/src").glob("*.js"):
            assert packed.read(f"extension/src/{source.name}") == source.read_bytes()
        assert str(environment) in json.loads(packed.read("extension/packed-by.json"))["python"]
    with running_sim() as sim:
        call(command, "upload", "--start", "--autostart", *sim.flags, cwd=project)
        status = json.loads(call(command, "status", "--json", *sim.flags, cwd=project))
    assert status


def test_output_survives_a_windows_1252_pipe(tmp_path):
    script = tmp_path / "Maß→.py"
    script.write_text("print('Größe → 5')\nprint(nothing) # →\n", encoding="utf-8")
    environment = {**os.environ, "PYTHONIOENCODING": "cp1252", "PYTHONUTF8": "0"}
    for name, expected in (("run", "Größe \\u2192 5"), ("check", "nothing")):
        done = subprocess.run(
            [sys.executable, "-m", "movingcap", name, script], capture_output=True, env=environment
        )
        assert (done.returncode, b"UnicodeEncodeError" in done.stderr) == (1, False)
        assert expected in done.stdout.decode("cp1252")


def test_a_reader_that_goes_away_ends_the_run_quietly(tmp_path):
    script = tmp_path / "chatty.py"
    script.write_text("while True:\n  try: print('x' * 99)\n  except: pass\n", encoding="utf-8")
    command = [sys.executable, "-m", "movingcap", "run", script, "--for", "24h"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().endswith(b"xx" + os.linesep.encode())
        process.stdout.close()
        assert b"Traceback" not in process.stderr.read()


def test_shell_completion():
    environment = {
        **os.environ,
        "_MOVINGCAP_COMPLETE": "bash_complete",
        "COMP_WORDS": "movingcap run --model mc",
        "COMP_CWORD": "3",
    }
    offered = movingcap(env=environment).stdout.split()
    assert offered == ["plain,mc349", "plain,mcn23", "plain,mc6xx"]
