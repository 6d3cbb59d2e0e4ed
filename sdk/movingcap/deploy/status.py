"""What a drive reports about itself, decoded."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from movingcap.deploy.archive import Upload
from movingcap.deploy.fingerprint import Fingerprint
from movingcap.deploy.identity import Identity
from movingcap.deploy.local_script import LocalScript, Recognition
from movingcap.deploy.session import DriveSession
from movingcap.deploy.target import Target
from movingcap.project.names import Names
from movingcap_shim.device import addresses as at
from movingcap_shim.device.cia402 import State, Status
from movingcap_shim.device.faults import FAULTS, FAULTS_BY_CODE, Fault
from movingcap_shim.device.models import Mode
from movingcap_shim.sim.pins import pins_in

_FLAGS = {
    "target_reached": Status.TARGET_REACHED,
    "limit_active": Status.LIMIT_ACTIVE,
    "warning": Status.WARNING,
}
_MODES = {int(mode): mode.name.lower().replace("_", " ") for mode in Mode}
_NOT_REPORTED = "not reported"


def faults_in(status_register: int) -> list[Fault]:
    return [fault for fault in FAULTS.values() if status_register & fault.mask]


@dataclass(frozen=True)
class DriveStatus:
    """None stands for what this drive does not report."""

    target: Target
    identity: Identity
    statusword: int
    moving: bool
    position: int
    velocity: int | None
    mode: int | None
    temperature: int | None
    status_register: int | None
    error_code: int | None
    inputs: int | None
    outputs: int | None
    running: bool | None
    autostart: bool | None
    script: Fingerprint | None
    upload: Upload | None
    """The archive's entry for that script."""
    local: LocalScript | None
    matches: bool | None
    """Whether the drive's script is a build of the local one."""

    @classmethod
    def read(cls, session: DriveSession, local: LocalScript | None = None) -> "DriveStatus":
        drive = session.drive
        optional = drive.read_if_present
        statusword, script = drive.read(at.STATUSWORD), drive.fingerprint()
        found = Recognition.of(script, session.archive, local)
        return cls(
            drive.target,
            Identity.read(drive),
            statusword=statusword,
            moving=bool(statusword & Status.MOVING) or session.axis.shows_motion(),
            position=drive.read(at.POSITION),
            velocity=optional(at.VELOCITY),
            mode=optional(at.MODE_DISPLAY, range(-128, 256)),
            temperature=optional(at.TEMPERATURE, range(-128, 256)),
            status_register=optional(at.STATUS_REGISTER),
            error_code=optional(at.ERROR_CODE, range(1 << 16)),
            inputs=optional(at.DIGITAL_INPUTS),
            outputs=optional(at.DIGITAL_OUTPUTS),
            running=drive.script_running(),
            autostart=drive.autostart(),
            script=script,
            local=local,
            matches=found.is_local if local and script else None,
            upload=found.upload,
        )

    @property
    def faults(self) -> list[str]:
        return [str(fault) for fault in faults_in(self.status_register or 0)]

    def to_json(self) -> dict[str, Any]:
        script, firmware = self.script, self.identity.firmware
        return {
            "drive": self.target.address,
            "name": self.target.name,
            "state": str(State.of(self.statusword)),
            "statusword": self.statusword,
            "moving": self.moving,
            **{name: bool(self.statusword & bit) for name, bit in _FLAGS.items()},
            "mode": self.mode,
            "position": self.position,
            "velocity": self.velocity,
            "temperature": self.temperature,
            "faults": self.faults,
            "error_code": self.error_code,
            "inputs": None if self.inputs is None else pins_in(self.inputs),
            "outputs": None if self.outputs is None else pins_in(self.outputs),
            "autostart": self.autostart,
            "script": {
                "running": self.running,
                "length": script and script.length,
                "crc": script and script.crc,
                "file": self.local and str(self.local.path),
                "matches": self.matches,
            },
            "upload": self.upload and self.upload.to_json(),
            "models": [model.name for model in self.identity.models],
            "firmware": firmware and firmware.name,
            "firmware_version": self.identity.version,
        }

    def __str__(self) -> str:
        flags = [name.replace("_", " ") for name, bit in _FLAGS.items() if self.statusword & bit]
        flags = ["moving", *flags] if self.moving else flags
        moving = f", moving at {self.velocity}" if self.moving else ""
        # On a drive with another script, the pins may be wired to anything.
        names = self.local.names if self.local and self.matches else Names()
        rows = {
            "model": self.identity.model_name,
            "firmware": self._describe_firmware(),
            "state": ", ".join([f"{State.of(self.statusword)} ({self.statusword:04X}h)", *flags]),
            "mode": None if self.mode is None else _MODES.get(self.mode, str(self.mode)),
            "position": f"{self.position}{moving}",
            "error": self._describe_error(),
            "inputs": _describe_pins(names.input_label, self.inputs),
            "outputs": _describe_pins(names.output_label, self.outputs),
            "temperature": None if self.temperature is None else f"{self.temperature} C",
            "script": self._describe_script(),
            "autostart": {True: "on", False: "off", None: None}[self.autostart],
        }
        if self.script and not self.script.empty:
            upload = self.upload
            rows["archive"] = f"{upload}, from {upload.file}" if upload else "not on this PC"
        if self.local and self.script and self.script.empty:
            rows["local file"] = f"{self.local.path} is not uploaded: the drive holds no script"
        elif self.local:
            verdicts = {True: "matches", False: "DIFFERS from", None: "cannot be compared with"}
            rows["local file"] = f"the drive's script {verdicts[self.matches]} {self.local.path}"
        lines = (f"  {name:<12}{text or _NOT_REPORTED}" for name, text in rows.items())
        return "\n".join([str(self.target), *lines])

    def _describe_firmware(self) -> str | None:
        version, firmware = self.identity.version, self.identity.firmware
        if firmware:
            return f"{version}, which is --firmware {firmware.name}"
        return version and f"{version}; `movingcap probe` finds out which --firmware that is"

    def _describe_error(self) -> str:
        last = FAULTS_BY_CODE.get(self.error_code or 0) or f"{self.error_code or 0:04X}h"
        if self.faults:
            return ", ".join(self.faults)
        if self.statusword & Status.FAULT:
            return str(last) if self.error_code else "a fault without a code"
        return f"none; the last was {last}" if self.error_code else "none"

    def _describe_script(self) -> str:
        if self.script and self.script.empty:
            return "none"
        state = {True: "running", False: "stopped", None: f"state {_NOT_REPORTED}"}[self.running]
        return f"{state}, {self.script or f'length and CRC {_NOT_REPORTED}'}"


def _describe_pins(label: Callable[[int], str], mask: int | None) -> str | None:
    if mask is None:
        return None
    high = ", ".join(map(label, pins_in(mask)))
    return f"{high} high" if high else "all low"
