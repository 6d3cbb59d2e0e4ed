"""What a restore would do to a drive, and what speaks against it. The drive is only asked."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from movingcap.deploy.archive import Outcome, Purpose
from movingcap.deploy.backing_up import read_nameplate, take_backup
from movingcap.deploy.backup_file import Backup, Nameplate
from movingcap.deploy.fingerprint import Fingerprint
from movingcap.deploy.history import History
from movingcap.deploy.identity import Identity, WrongModelError
from movingcap.deploy.parameter_transfer import without_placeholders
from movingcap.deploy.rehearsal import rehearse
from movingcap.deploy.session import DriveSession
from movingcap.parameters.selection import Setting, some
from movingcap.running.scenario import Scenario
from movingcap_shim.device import addresses as at
from movingcap_shim.device.firmware import BASE, Firmware
from movingcap_shim.device.models import OUTPUTS, Model
from movingcap_shim.errors import MovingCapError
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.input_functions import starts_motion
from movingcap_shim.sim.mechanics import Mechanics

Checker = Callable[[Source, Firmware, Model], dict[tuple[int, str], str]]
"""Gives a script's errors, by line and rule."""

_OUTPUT_FUNCTIONS = {(at.OUTPUT_FUNCTION_BASE + pin, 1) for pin in OUTPUTS}
_ZERO_POINT = (
    "THE ZERO POINT IS NOT RESTORED: it belongs to the encoder and to how that is mounted. On "
    "another drive, every target and soft limit lies elsewhere until you have homed the axis, or "
    "have set its zero with `movingcap refgo REF35` at the machine's zero position"
)


@dataclass(frozen=True)
class Choices:
    without_script: bool = False
    no_autostart: bool = False
    firmware: Firmware | None = None
    """The user's word, for a drive that does not tell."""
    mechanics: Mechanics = field(default_factory=Mechanics)


@dataclass
class Plan:
    backup: Backup
    identity: Identity
    present: Backup
    """What the drive holds now."""
    firmware: Firmware
    settings: list[Setting]
    source: Source | None
    """None leaves the drive its script."""
    autostart: bool
    doubts: list[str] = field(default_factory=list)
    objections: list[str] = field(default_factory=list)
    """Only `--force` overrides them."""
    moves_by_itself: bool = False

    @property
    def model(self) -> Model:
        return self.backup.models[0]

    @property
    def holds_the_script(self) -> bool:
        """Either of the two drives may be one that adds a CRLF."""
        old, new = self.backup.held, self.present.held
        return bool(old and new and (old.stands_for(new) or new.stands_for(old)))

    def steps(self, *, at_work: bool) -> Iterator[str]:
        yield "save what the drive holds now, in this PC's archive"
        yield (
            "STOP THE DRIVE'S SCRIPT AND ITS AXIS, which are at work"
            if at_work
            else ("see that script and axis are stopped")
        )
        if self.source and not self.holds_the_script:
            yield f"replace {self.present.script_name} with {self.backup.script_name}"
        elif self.holds_the_script:
            yield f"keep {self.backup.script_name}, which the drive holds already"
        else:
            yield f"keep {self.present.script_name}, which is NOT the machine's"
        differing = sum(each not in self.present.settings for each in self.settings)
        yield (
            f"write the {differing} of {len(self.settings)} parameters that differ; the drive "
            "keeps its own address, identity and calibration"
        )
        yield f"turn autostart {'ON' if self.autostart else 'off'}"
        yield "verify all that, and then store it permanently. The script is not started"

    def hazards(self) -> Iterator[str]:
        """What can move the axis afterwards, and why it may then go to the wrong place."""
        yield _ZERO_POINT
        armed = [
            f"IN{each.address[0] - at.INPUT_FUNCTION_BASE}"
            for each in self.settings
            if each.address in at.INPUT_FUNCTIONS and starts_motion(each.value)
        ]
        if armed:
            yield (
                f"once restored, A SIGNAL AT {', '.join(armed)} MOVES THE AXIS, even with no "
                "script running"
            )
        if any(each.value for each in self.settings if each.address in _OUTPUT_FUNCTIONS):
            yield "once restored, the drive's output functions switch outputs by themselves"
        if self.autostart and self.backup.held and not self.backup.held.empty:
            effect = "MOVES THE AXIS AT ONCE" if self.moves_by_itself else "can move the axis"
            yield (
                f"with autostart on, THE NEXT POWER-ON STARTS THE SCRIPT, which {effect}. Set "
                "the zero point before that, or restore with --no-autostart until it is set"
            )


def make_plan(
    session: DriveSession, identity: Identity, backup: Backup, choices: Choices, check: Checker
) -> Plan:
    """Raises for what not even `--force` overrides."""
    _refuse_another_model(backup, identity, read_nameplate(session, identity))
    present = take_backup(session, identity, identity.models or backup.models)
    plan = Plan(
        backup,
        identity,
        present,
        firmware=identity.firmware or choices.firmware or BASE,
        settings=backup.settings,
        source=None if choices.without_script else backup.source,
        autostart=bool(backup.autostart) and not (choices.no_autostart or choices.without_script),
    )
    if not choices.without_script:
        _require_script(plan)
    _weigh_model(plan)
    _weigh_parameters(plan)
    _weigh_firmware(plan, choices, check)
    if plan.source:
        _weigh_old_script(plan, session, plan.source)
    if plan.source and backup.has_script:
        _weigh_new_script(plan, session, plan.source, choices.mechanics)
    return plan


def _refuse_another_model(backup: Backup, identity: Identity, new: Nameplate) -> None:
    """For good: the same object can be a gain on one model, and a brake's voltage on another."""
    old = backup.nameplate
    codes = {old.product_code, new.product_code} - {None}
    if len(codes) > 1 or identity.rules_out(backup.models):
        was = Identity(backup.models).model_name
        found = identity.model_name or f"model that is not known ({new.product_code})"
        raise WrongModelError(
            f"the backup is of a {was}, and by its product code the drive is a {found}. Its "
            "parameters mean something else there, so nothing was done. Check the address and "
            "the file."
        )


def _require_script(plan: Plan) -> None:
    if plan.source and not plan.present.held:
        raise MovingCapError(
            "the drive does not report its script's length and CRC (3500h), and a script that "
            "cannot be verified is not stored. So nothing was done. --without-script restores "
            "the parameters alone."
        )
    if not (plan.source or plan.holds_the_script):
        supply = "Name its file with --script FILE. Or restore" if plan.backup.held else "Restore"
        raise MovingCapError(
            f"{plan.backup.flaw}. Nothing was done.\n{supply} the parameters alone with "
            "--without-script, which turns autostart off."
        )


def _weigh_model(plan: Plan) -> None:
    old, new = plan.backup.nameplate.device_name, plan.present.nameplate.device_name
    if old and new and old != new:
        plan.objections.append(
            f"by its device name (1008h) this is another model: a {new}, and the backup is of a "
            f"{old}"
        )
    elif not plan.identity.models or plan.backup.nameplate.product_code is None:
        plan.doubts.append(
            "it is NOT verified that the model is the same: a product code is not known"
        )
    elif len(plan.identity.models) > 1:
        named = f", though both call themselves {new}" if old and new else ""
        plan.doubts.append(
            f"it is NOT verified that model and stroke are the same{named}: the linear drives "
            f"share one product code. Compare the type plates. The drive's soft limits are "
            f"{_limits(plan.present)}, and the backup's {_limits(plan.backup)}"
        )


def _limits(backup: Backup) -> str:
    ends = (at.MIN_POSITION, at.MAX_POSITION)
    return " to ".join(str(s.value) for s in backup.settings if s.address in ends) or "not known"


def _weigh_parameters(plan: Plan) -> None:
    if plan.backup.nameplate.virtual and not plan.present.nameplate.virtual:
        plan.settings = without_placeholders(plan.settings)
        plan.doubts.append(
            "the backup is of a virtual drive, which has no tuning. This drive keeps its own for "
            f"{len(plan.backup.settings) - len(plan.settings)} parameters"
        )
    offered = {each.address for each in plan.present.settings}
    if lacking := [str(each) for each in plan.settings if each.address not in offered]:
        plan.settings = [each for each in plan.settings if each.address in offered]
        plan.objections.append(f"the drive lacks these, so they are left out: {some(lacking)}")
    saved = {each.address for each in plan.backup.settings}
    if extra := [str(each) for each in plan.present.settings if each.address not in saved]:
        text = f"the backup lacks these, so the drive keeps its own: {some(extra)}"
        # Among models with one product code, this may be all that tells them apart.
        if len(plan.identity.models) > 1:
            plan.objections.append(f"it may be another linear model: {text}")
        else:
            plan.doubts.append(text)


def _weigh_firmware(plan: Plan, choices: Choices, check: Checker) -> None:
    backup, told = plan.backup, plan.identity.firmware or choices.firmware
    old, new = backup.nameplate.version, plan.identity.version
    if old and old == new:
        plan.firmware = told or backup.firmware or BASE
        return
    versions = f"the firmware was {old or 'not told'}, and here it is {new or 'not told'}"
    if not (plan.source and backup.has_script):
        plan.doubts.append(versions)
        return
    # Without the line map: the files that it names are on another PC, or have changed.
    script = replace(plan.source, filename="<script>", origins=())
    errors = check(script, plan.firmware, plan.model)
    # What the machine has lived with is no reason to leave it without a drive.
    if errors and backup.firmware:
        known = check(script, backup.firmware, plan.model)
        errors = {place: text for place, text in errors.items() if place not in known}
    oldest = "" if told else ", the oldest (--firmware names another)"
    checked = f"{versions}. Checked for {plan.firmware.name}{oldest}, the script has"
    if errors:
        plan.objections.append("\n".join([f"{checked} errors:", *errors.values()]))
    else:
        plan.doubts.append(f"{checked} no new errors")


def _weigh_new_script(
    plan: Plan, session: DriveSession, source: Source, mechanics: Mechanics
) -> None:
    stage = Scenario(plan.model, plan.firmware, mechanics=mechanics)
    verdict = rehearse(session.drive, source, stage, plan.settings)
    plan.moves_by_itself = verdict.moves
    if verdict.failure:
        plan.objections.append(f"once restored, {verdict.failure}")
    history = History(session.archive.uploads(plan.identity.serial), Fingerprint.of(source.data))
    flaw = plan.backup.flaw
    if (earlier := history.current()) and history.died(earlier):
        flaw = f"this very script died on this drive, as {earlier}"
    if flaw and plan.autostart:
        plan.objections.append(f"{flaw}, and power-on would start it. --no-autostart avoids that")


def _weigh_old_script(plan: Plan, session: DriveSession, source: Source) -> None:
    held = plan.present.held
    if not held or plan.present.source or plan.holds_the_script:
        return
    # A restore that broke off may have left a part of its script, which is no loss.
    for last in session.archive.uploads(plan.identity.serial)[-1:]:
        broke_off = (last.purpose, last.outcome) == (Purpose.RESTORE, Outcome.UNCONFIRMED)
        may_be_a_part = held != last.replaced and held.length <= last.length + len(b"\r\n")
        if broke_off and may_be_a_part and last.fingerprint.matches(source.data):
            return
    plan.objections.append(
        f"the drive's own script ({held}) is not in this PC's archive, and is LOST "
        "FOR GOOD. If you have its file, `movingcap backup OTHER-FILE --script FILE` keeps it"
    )
