"""Runs the experiments, from the harmless ones to those that move, and makes the profile."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from movingcap.deploy.profiling import motion, objects, ports, scripts
from movingcap.deploy.profiling.belongings import Belongings
from movingcap.deploy.profiling.bench import NO_CONSOLE, Bench
from movingcap.deploy.profiling.motion import Course
from movingcap.deploy.profiling.plan import UNKNOWN_PRODUCT, Plan
from movingcap.deploy.profiling.unknown import Unknown
from movingcap.deploy.session import DriveSession
from movingcap.project.profile import MEASURES, Profile
from movingcap_shim.device import addresses as at
from movingcap_shim.device import quirks
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.device.models import Model
from movingcap_shim.device.quirks import Quirk
from movingcap_shim.refgo.client import RefGoError

AT_REST: dict[Quirk, Callable[[Bench], bool]] = {
    quirks.CRLF_APPENDED: scripts.crlf_appended,
    quirks.HTTP_REDIRECT: ports.http_redirect,
    quirks.LATE_BACKLOG: ports.late_backlog,
    quirks.NO_REFGO_STRINGS: ports.no_refgo_strings,
    quirks.ONE_REFGO_CLIENT: ports.one_refgo_client,
    quirks.DOUBLE_PROMPT: ports.double_prompt,
    quirks.HIDDEN_DISCONNECT: scripts.hidden_disconnect,
    quirks.AUTOSTART_READ_ONLY: objects.autostart_read_only,
    quirks.NO_RESCALING: objects.no_rescaling,
    quirks.ROUNDED_SPEEDS: objects.rounded_speeds,
}
UNDER_POWER: dict[Quirk, Callable[[Course], bool]] = {
    quirks.COMMANDS_ENABLE: motion.commands_enable,
    quirks.QUICK_STOP_NOT_LATCHED: motion.quick_stop_not_latched,
    quirks.NO_MOVING_BIT: motion.no_moving_bit,
    quirks.RELATIVE_FROM_POSITION: motion.relative_from_position,
}
"""Each gives True if the quirk holds. A test holds both tables to the quirks' rows."""

_STALE = "stale_ready_us"
_REFUSED = "the drive refused a request of the experiment"


def measure(session: DriveSession, plan: Plan) -> Profile:
    """However this ends, the drive is put back as it was, or the error says what is left to do."""
    session.claim()
    session.confirm_holding(plan.held, "while the probe waited for your answer")
    session.stop_for_replacement()
    belongings = Belongings(session, plan)
    with belongings.borrowed():
        return _Survey(Bench(session, plan, belongings)).carry_out()


class _Survey:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._holding: set[Quirk] = set()
        self._measured: dict[str, int] = {}
        self._unknown: dict[str, str] = {}

    def carry_out(self) -> Profile:
        bench = self._bench
        model, firmware = self._model(), self._firmware()
        bench.session.say("trying its ports and objects")
        for quirk, experiment in AT_REST.items():
            self._decide(quirk, partial(experiment, bench))
        bench.session.say("measuring its speed and its limits")
        self._take(partial(ports.round_trip, bench), "refgo_round_trip_us")
        self._take(partial(scripts.speed_and_heap, bench), "call_us", "loop_pass_us", "heap_bytes")
        self._take(partial(scripts.script_size, bench), "script_bytes", "refused_script_bytes")
        if bench.sent and bench.sent.held and "refused_script_bytes" in self._unknown:
            self._unknown["refused_script_bytes"] = (
                f"it took {bench.plan.script_size:,} bytes, and --script-size tries more"
            )
        self._move()
        return Profile(model, firmware, frozenset(self._holding), self._measured, self._unknown)

    def _model(self) -> Model | None:
        models = self._bench.plan.models
        if len(models) == 1:
            return models[0]
        either = " or a ".join(model.name for model in models)
        doubt = f"it is a {either}, and only a known name in 1008h tells them apart"
        self._unknown["model"] = doubt if models else UNKNOWN_PRODUCT
        return None

    def _firmware(self) -> Firmware | None:
        self._bench.session.say("trying its Python")
        with self._experiment("firmware"):
            return scripts.firmware(self._bench)
        return None

    def _move(self) -> None:
        bench, course = self._bench, None
        with self._experiment(*(quirk.name for quirk in UNDER_POWER), _STALE):
            if not bench.plan.stroke:
                raise Unknown(bench.plan.no_motion)
            course = Course(bench, bench.plan.stroke)
        if not course:
            return
        bench.session.say(f"moving the axis between {course.start} and {course.end}")
        for quirk, experiment in UNDER_POWER.items():
            self._decide(quirk, partial(experiment, course))
        self._take(partial(motion.stale_ready, course), _STALE)
        try:
            course.come_back()
        except (Unknown, RefGoError) as obstacle:
            bench.settle()
            if (position := bench.drive.read(at.POSITION)) != course.start:
                bench.session.warn(f"the axis is at {position}, not at {course.start}: {obstacle}")

    def _decide(self, quirk: Quirk, experiment: Callable[[], bool]) -> None:
        with self._experiment(quirk.name):
            if experiment():
                self._holding.add(quirk)

    def _take(self, experiment: Callable[[], dict[str, int]], *keys: str) -> None:
        with self._experiment(*keys):
            found = experiment()
            for key in keys:
                if key not in found:
                    silence = "the script that measures it did not report"
                    self._unknown[key] = NO_CONSOLE if self._bench.is_deaf else silence
                elif found[key] in MEASURES[key].values:
                    self._measured[key] = found[key]
                else:
                    self._unknown[key] = f"the simulator cannot take the result, {found[key]}"

    @contextmanager
    def _experiment(self, *names: str) -> Iterator[None]:
        """What it could not settle is unknown. Trouble with the link or the axis ends the probe."""
        try:
            yield
        except Unknown as reason:
            self._unknown |= dict.fromkeys(names, str(reason))
        except RefGoError:
            self._unknown |= dict.fromkeys(names, _REFUSED)
        self._bench.settle()
