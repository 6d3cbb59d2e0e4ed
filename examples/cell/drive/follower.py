"""An axis that goes where the leader tells it, for as long as the leader keeps asking."""

import time

import mcdrive as mc
import mcnet
import protocol
from mclib import Watchdog, is_enabled

SILENCE_MS = 500


def state():
    if not is_enabled():
        return protocol.FAILED
    return protocol.READY if mc.ChkReady() else protocol.BUSY


def obey(words, lowest, highest):
    """Returns whether the request could be carried out."""
    if words == [protocol.ON]:
        mc.EnableDrive()
    elif words == [protocol.STOP]:
        mc.StopMotion()
    elif len(words) == 2 and words[0] == protocol.GO and words[1].isdigit():
        if not (is_enabled() and lowest <= int(words[1]) <= highest):
            return False
        mc.GoPosAbs(int(words[1]))
        time.sleep_ms(10)  # For a moment, the drive can still be ready from the move before.
    else:
        return words == [protocol.ASK]
    return True


def serve(lowest, highest):
    net = mcnet.McNet("SERVER:%d" % protocol.PORT)
    protocol.use_lines(net, 0)
    leader = Watchdog(SILENCE_MS)
    while True:
        line = net.readline()
        if line:
            leader.feed()
            answer = state() if obey(line.split(), lowest, highest) else protocol.FAILED
            net.write("%s %d\n" % (answer, mc.GetActualPos()))
        if leader.is_silent() and mc.ChkMoving() and is_enabled():
            mc.StopMotion()
            print("stopped: the leader is silent")
        time.sleep_ms(1)
