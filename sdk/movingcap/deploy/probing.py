"""Asks a drive's interpreter which features it has, with a script that moves nothing."""

from dataclasses import dataclass

from movingcap.deploy.archive import Purpose
from movingcap.deploy.identity import Identity
from movingcap.deploy.sending import Parcel, Sent, send
from movingcap.deploy.session import DriveSession
from movingcap.deploy.starting import StartedScript
from movingcap.running.display import format_error
from movingcap_shim.device.firmware import BASE, EXTENDED, V13, Firmware
from movingcap_shim.errors import MovingCapError
from movingcap_shim.runtime.source import Source

# Each is compiled on its own, so that one the drive cannot parse does not end the script.
_EXTENDED_FEATURES = {
    "slices": "'abc'[1:]",
    "ustruct": "import ustruct",
    "collections.namedtuple": "from collections import namedtuple",
    "str.partition": "'a'.partition('a')",
    "str.rpartition": "'a'.rpartition('a')",
    "str.splitlines": "'a'.splitlines()",
}
_V13_FEATURES = {
    "str.encode": "'a'.encode()",
    "struct": "import struct",
    "array": "import array",
    "binascii": "import binascii",
}
FEATURES = {
    "refgo": "import refgo",
    "mcnet": "import mcnet",
    "time.ticks_ms": "from time import ticks_ms",
    "sys.cycle_time_ms": "from sys import cycle_time_ms",
    **_EXTENDED_FEATURES,
    **_V13_FEATURES,
    "floats": "1.5 * 2",
    "sets": "set()",
    "bytearray": "bytearray(1)",
    "property": "property",
    "math": "import math",
}
MARK = "probe:"
END = f"{MARK}end="
_SCRIPT = f"""\
#id movingcap probe
import sys

def attempt(name, code):
    try:
        exec(code)
        print("{MARK}" + name + "=1")
    except Exception:
        print("{MARK}" + name + "=0")
    sys.wait(5)

for name, code in {tuple(FEATURES.items())!r}:
    attempt(name, code)
try:
    print("{MARK}version=" + ".".join([str(part) for part in sys.implementation.platver]))
except Exception:
    pass
print("{END}")
"""
PROBE = Source.from_text(_SCRIPT, "probe.py")


@dataclass(frozen=True)
class Findings:
    features: dict[str, bool]
    version: str | None

    @classmethod
    def of(cls, answers: dict[str, str]) -> "Findings | None":
        """None unless each feature has its answer."""
        if not answers.keys() >= FEATURES.keys():
            return None
        return cls({name: answers[name] == "1" for name in FEATURES}, answers.get("version"))

    @property
    def firmware(self) -> Firmware:
        if not all(self.features[name] for name in _EXTENDED_FEATURES):
            return BASE
        return V13 if all(self.features[name] for name in _V13_FEATURES) else EXTENDED


def launch(session: DriveSession, identity: Identity, source: Source) -> tuple[Sent, StartedScript]:
    sent = send(session, identity, Parcel(source, Purpose.PROBE, BASE))
    return sent, session.start(source, sent.held)


def answers_of(started: StartedScript) -> dict[str, str]:
    """The last value of each name that the script has printed as `probe:name=value`."""
    lines = (line for line in started.transcript.output if line.startswith(MARK))
    pairs = (line.removeprefix(MARK).partition("=") for line in lines)
    return {name: value for name, _, value in pairs}


def await_answers(started: StartedScript, seconds: float) -> dict[str, str]:
    started.follow(seconds, until=lambda: END in started.transcript.output)
    return answers_of(started)


def probe(session: DriveSession) -> Findings:
    """Replaces the drive's script, but not the stored one."""
    session.claim()
    sent, started = launch(session, session.insist_on_identity(), PROBE)
    session.say(str(sent))
    answers = await_answers(started, session.drive.timeout)
    if started.death:
        raise MovingCapError(f"the probe failed on the drive.\n{format_error(started.death)}")
    if not (findings := Findings.of(answers)):
        raise MovingCapError(
            "the probe's output did not arrive whole. Check that the firewall lets UDP port "
            f"{session.target.console_port} through, and try again."
        )
    session.hand_over()
    return findings
