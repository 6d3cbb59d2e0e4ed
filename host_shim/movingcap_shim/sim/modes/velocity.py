"""Profile velocity mode (3)."""

from math import ceil, copysign

from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.cia402 import Status
from movingcap_shim.sim.clock import MILLISECOND, SECOND, Alarm
from movingcap_shim.sim.modes.base import Context, Operation
from movingcap_shim.sim.profiles import plan_speed


class ProfileVelocity(Operation):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._goal: float | None = None
        self._reached = False
        self._settling = Alarm(self.clock, self._settle)
        self._passing_limit = Alarm(self.clock, self._warn_of_soft_limit)

    def status(self) -> int:
        at_rest = 0 if self.axis.moving else Status.MODE_SPECIFIC
        return at_rest | Status.TARGET_REACHED if self._reached else at_rest

    def enter(self) -> None:
        self._steer()

    def leave(self) -> None:
        self._goal = None
        self._settling.set(None)
        self._passing_limit.set(None)

    def halt_changed(self) -> None:
        self._steer()

    def written(self, address: Address) -> None:
        if address == at.TARGET_VELOCITY:
            self._steer()

    def blocked(self) -> None:
        self._settling.set(None)
        self._passing_limit.set(None)
        self._reached = not self._goal

    def freed(self) -> None:
        self._goal = None
        self._steer()

    def _steer(self) -> None:
        """Assumption A9: it slows down on 6084h, and reverses on 6085h."""
        axis, limiter, now = self.axis, self.limiter, self.clock.now
        goal = 0.0 if self.halted else limiter.velocity(at.TARGET_VELOCITY)
        goal *= copysign(1, axis.coordinates.unit)
        up, down = limiter.ramp(at.ACCELERATION, at.MAX_ACCELERATION), limiter.ramp(at.DECELERATION)
        if goal and not (up and down):
            self.refuse_zero("the velocity", at.ACCELERATION, at.DECELERATION)
            goal = 0.0
        if goal == self._goal and (self._reached or axis.pressing or now >= axis.demand.end):
            return
        self._goal = goal
        if goal:
            state = axis.state()
            reversal = limiter.ramp(at.QUICK_STOP_DECELERATION) if state[1] * goal < 0 else 0.0
            axis.follow(plan_speed(now, state, goal, up, down, reversal))
        else:
            self.brake()
        self._foresee_arrival()
        self._foresee_soft_limit()

    def _foresee_arrival(self) -> None:
        """Assumption A5: as for positions, the ramp must be over as well as the window time."""
        demand = self.axis.demand
        self._reached = not demand.segments
        if self._reached:
            self._settling.set(None)
            return
        window = self.context.parameters.physical[at.VELOCITY_WINDOW]
        within = min(demand.duration, window / abs(demand.segments[-1][4]))
        entry = demand.start + ceil((demand.duration - within) * SECOND)
        window_time = 0 if self.halted else self.values[at.VELOCITY_WINDOW_TIME] * MILLISECOND
        self._settling.set(max(demand.end, entry + window_time))

    def _settle(self) -> None:
        self._reached = True
        self.context.changed()

    def _foresee_soft_limit(self) -> None:
        limits, coordinates = self.context.parameters.soft_limits, self.axis.coordinates
        passes = None
        if limits and not coordinates.rotary and limits[0] <= self.axis.position() <= limits[1]:
            passes = self.axis.demand.leaves(
                lambda p: limits[0] <= coordinates.unwrapped(p) <= limits[1], self.clock.now
            )
        self._passing_limit.set(passes)

    def _warn_of_soft_limit(self) -> None:
        self.journal.warn(
            "the axis passed a soft limit (607Dh) in velocity mode. "
            "The limits are documented for position targets only, so it runs on"
        )
