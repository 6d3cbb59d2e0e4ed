"""The drive as a CANopen node: NMT, heartbeat, guarding and emergency messages. No I/O."""

from collections.abc import Callable
from enum import IntEnum
from math import inf

from movingcap_shim.device import addresses as at
from movingcap_shim.device.object_rows import NODE_ID
from movingcap_shim.runtime.virtual_drive import VirtualDrive
from movingcap_shim.server.can.pdo import ProcessData, frame_id
from movingcap_shim.server.can.sdo import SdoServer
from movingcap_shim.server.can.slcan import Frame
from movingcap_shim.sim.events import EmergencySent, Event, PowerCycled

_NMT, _SDO_REPLY, _SDO_REQUEST, _HEARTBEAT = 0, 0x580 + NODE_ID, 0x600 + NODE_ID, 0x700 + NODE_ID
_SYNC_COB_ID, _EMERGENCY_COB_ID = (0x1005, 0), (0x1014, 0)
_COMMUNICATION_OBJECTS = range(0x1000, 0x2000)
_RESET_NODE, _RESET_COMMUNICATION = 0x81, 0x82
_PDO_PERIOD = 0.01
_IDLE_PERIOD = 0.1


class NmtState(IntEnum):
    BOOTING = 0
    STOPPED = 4
    OPERATIONAL = 5
    PRE_OPERATIONAL = 127


_NMT_COMMANDS = {1: NmtState.OPERATIONAL, 2: NmtState.STOPPED, 0x80: NmtState.PRE_OPERATIONAL}


class Node:
    """Times are seconds on the wall clock."""

    def __init__(self, drive: VirtualDrive, broadcast: Callable[[Frame], None]) -> None:
        self.state = NmtState.PRE_OPERATIONAL
        self._drive = drive
        self._values = drive.sim.parameters.values
        self._broadcast = broadcast
        self._process_data: ProcessData | None = None
        self._last_beat = -inf
        self._guard_toggle = 0
        drive.sim.journal.subscribe(self._follow)

    def receive(self, frame: Frame, sdo: SdoServer) -> Frame | None:
        """Returns what only the sender gets."""
        if frame.id == _NMT and len(frame.data) == 2 and frame.data[1] in (0, NODE_ID):
            self._command(frame.data[0], sdo)
        elif frame.id == _HEARTBEAT and frame.remote:
            toggle, self._guard_toggle = self._guard_toggle, self._guard_toggle ^ 0x80
            return Frame(_HEARTBEAT, bytes([toggle | self.state]))
        elif frame.id == _SDO_REQUEST:
            if self.state is not NmtState.STOPPED and (reply := sdo.answer(frame.data)):
                return Frame(_SDO_REPLY, reply)
        elif process_data := self._process_data:
            is_sync = frame.id == self._values[_SYNC_COB_ID] & 0x7FF
            for answer in process_data.sync() if is_sync else process_data.receive(frame):
                self._broadcast(answer)
        return None

    def tick(self, now: float) -> float:
        """Send what is due. Returns when to come again."""
        if self._process_data:
            for frame in self._process_data.changes(now):
                self._broadcast(frame)
        again = now + (_PDO_PERIOD if self._process_data else _IDLE_PERIOD)
        if period := self._values[at.HEARTBEAT_TIME] / 1000:
            if now >= self._last_beat + period:
                on_time = now < self._last_beat + 2 * period
                self._last_beat = self._last_beat + period if on_time else now
                self._broadcast(Frame(_HEARTBEAT, bytes([self.state])))
            return min(again, self._last_beat + period)
        return again

    def _command(self, code: int, sdo: SdoServer) -> None:
        if code in _NMT_COMMANDS:
            self._enter(_NMT_COMMANDS[code])
        elif code in (_RESET_NODE, _RESET_COMMUNICATION):
            sdo.reset()
            if code == _RESET_NODE:
                # Assumption A31: it is a power cycle that the network connections survive.
                self._drive.power_cycle()
            else:
                self._restore_communication_objects()
                self._boot()

    def _restore_communication_objects(self) -> None:
        sim = self._drive.sim
        for address, spec in sim.parameters.table.items():
            if address[0] in _COMMUNICATION_OBJECTS and spec.stored:
                sim.parameters.set(spec, sim.memory.parameters.get(address, int(spec.default)))

    def _enter(self, state: NmtState) -> None:
        if state is not self.state:
            self.state = state
            operational = state is NmtState.OPERATIONAL
            self._process_data = ProcessData(self._drive.sim) if operational else None

    def _boot(self) -> None:
        self._guard_toggle = 0
        self._broadcast(Frame(_HEARTBEAT, bytes([NmtState.BOOTING])))
        self._enter(NmtState.PRE_OPERATIONAL)

    def _follow(self, event: Event) -> None:
        if type(event) is PowerCycled:
            self._boot()
        elif type(event) is EmergencySent and self.state is not NmtState.STOPPED:
            own_id = frame_id(self._values[_EMERGENCY_COB_ID])
            if own_id:
                self._broadcast(Frame(own_id, event.data))
