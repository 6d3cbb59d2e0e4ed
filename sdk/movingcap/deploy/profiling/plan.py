"""What the probe would do to this drive. Making the plan changes nothing."""

from dataclasses import dataclass
from typing import NamedTuple

from movingcap.deploy.fingerprint import Fingerprint
from movingcap.deploy.identity import Identity
from movingcap.deploy.profiling.model import possible_models
from movingcap.deploy.profiling.stroke import Stroke
from movingcap.deploy.profiling.unknown import Unknown
from movingcap.deploy.session import DriveSession
from movingcap_shim.device.firmware import LARGEST_KNOWN_SCRIPT
from movingcap_shim.device.models import DEFAULT_MODEL, Model
from movingcap_shim.errors import InputError, MovingCapError
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.memory import EMPTY_SCRIPT

UNKNOWN_PRODUCT = "the drive's product code (1018h.02h) is not that of a known model"


class Wishes(NamedTuple):
    motion: bool = False
    distance: int | None = None
    script_size: int | None = None
    can_port: int | None = None
    force: bool = False
    """Go on although the drive's script cannot be put back."""


@dataclass(frozen=True)
class Plan:
    identity: Identity
    models: list[Model]
    """Those that it may be. Empty if it is none that we know."""
    held: Fingerprint | None
    own_script: Source | None
    """What to put back. None if this PC does not have it."""
    was_running: bool
    script_size: int
    stroke: Stroke | None
    no_motion: str
    """Why there is no stroke."""

    @property
    def objects_of(self) -> Model:
        """The model by whose table the parameters are kept. Those that we touch, all have."""
        return self.models[0] if self.models else DEFAULT_MODEL

    def steps(self) -> list[str]:
        size = f"Upload and run test scripts of up to {self.script_size:,} bytes."
        if self.script_size > max(LARGEST_KNOWN_SCRIPT, self.held.length if self.held else 0):
            size += " NO DRIVE IS KNOWN TO TAKE THAT MUCH: this one may hang or restart."
        if self.stroke:
            motion = (
                f"MOVE THE AXIS to and fro, {self.stroke}, and bring it back. The way must be "
                "free. If the motor is off, switch it on and off."
            )
        else:
            motion = f"Neither move the axis nor switch it on: {self.no_motion}."
        if self.own_script:
            ending = "and the script, which stays stopped until you use `movingcap start`."
        else:
            ending = f"but NOT THE SCRIPT. {self._loss()}"
        return [
            f"Stop the axis{' and the script, which is running' if self.was_running else ''}.",
            f"{size} One of them listens on a TCP port.",
            "Change gear, feed, speed, ramps and autostart for a moment, and keep inputs from "
            "starting moves. An output that follows position or state may switch.",
            motion,
            f"Store nothing, and leave the zero point. Put back the parameters {ending}",
        ]

    def _loss(self) -> str:
        cause = (
            f"The drive's script ({self.held}) is not in this PC's archive"
            if self.held
            else "The drive does not report which script it holds"
        )
        return (
            f"{cause}, and cannot be read from the drive. It is LOST unless it was stored, in "
            "which case a power cycle brings it back."
        )

    def refuse_loss(self) -> None:
        if not self.own_script:
            raise MovingCapError(
                f"the probe would replace a script that it cannot put back, so nothing was done. "
                f"{self._loss()} Send it with `movingcap upload` first, or allow that with --force."
            )


def make_plan(session: DriveSession, wishes: Wishes) -> Plan:
    drive = session.drive
    if not (identity := session.identify()):
        raise MovingCapError(
            f"{session.target} does not answer on RefGo, so nothing was done. Its script may have "
            "taken over that port: use `movingcap stop` first."
        )
    models, held = possible_models(drive, identity, wishes.can_port), drive.fingerprint()
    stroke, no_motion = None, UNKNOWN_PRODUCT if wishes.motion else "that needs --motion"
    if wishes.motion and models:
        try:
            stroke = Stroke.of(drive, models[0], wishes.distance)
        except Unknown as obstacle:
            no_motion = str(obstacle)
    # A length that this drive holds already is as safe as one that another is known to run.
    size = wishes.script_size or max(LARGEST_KNOWN_SCRIPT, held.length - 2 if held else 0)
    own_script, running = _archived(session, held), bool(drive.script_running())
    return Plan(identity, models, held, own_script, running, size, stroke, no_motion)


def _archived(session: DriveSession, held: Fingerprint | None) -> Source | None:
    if held and held.empty:
        return Source("<empty>", EMPTY_SCRIPT)
    if upload := session.archive.find(held):
        try:
            return session.archive.source(upload)
        except InputError as error:
            session.warn(str(error))
    return None
