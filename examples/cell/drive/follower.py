"""An axis that goes where the leader tells it, for as long as the leader keeps asking."""

import time

import mcdrive as mc
import mcnet
import protocol
from mclib import Timer, Watchdog, has_arrived, is_enabled, is_moving

SILENCE_MS = 500

target = None  # of the last GO since ON


def state():
    if not is_enabled():
        return protocol.FAILED
    if is_moving():
        return protocol.BUSY
    if target is None:
        return protocol.READY
    # The drive is also ready after a halt, at a soft limit and after another client's move.
    is_halted = mc.ReadObject(0x6040, 0) & 0x100
    return protocol.READY if has_arrived(target) and not is_halted else protocol.FAILED


def obey(words, lowest, highest):
    """Returns whether the request could be carried out."""
    global target
    if words == [protocol.ON]:
        target = None
        mc.WriteObject(0x60FF, 0, 0)  # Or a jog that was stopped would start again.
        mc.EnableDrive()
    elif words == [protocol.STOP]:
        mc.StopMotion()
    elif len(words) == 2 and words[0] == protocol.GO and words[1].isdigit():
        if not (is_enabled() and lowest <= int(words[1]) <= highest):
            return False
        target = int(words[1])
        mc.GoPosAbs(target)
        time.sleep_ms(10)  # For a moment, the drive can still be ready from the move before.
    else:
        return words == [protocol.ASK]
    return True


def serve(lowest, highest):
    try:
        follow(lowest, highest)
    except Exception:
        mc.StopMotion()  # The axis would go on without the script, and nothing would watch it.
        raise


def follow(lowest, highest):
    settings = "SERVER:%d" % protocol.PORT
    net = mcnet.McNet(settings)
    protocol.use_lines(net, 0)
    leader = Watchdog(SILENCE_MS)
    patience = Timer(SILENCE_MS)
    has_client = is_too_long = False
    while True:
        line = net.readline()
        if line and not protocol.is_whole(line):
            is_too_long = True
        elif line:
            answer = protocol.FAILED
            if not is_too_long and obey(line.split(), lowest, highest):
                answer = state()
                leader.feed()  # Noise must not keep the axis going, nor the next leader out.
                patience.restart()
            is_too_long = False
            net.write("%s %d\n" % (answer, mc.GetActualPos()))
        if leader.is_silent() and is_enabled() and is_moving():
            mc.StopMotion()
            print("stopped: the leader is silent")
        if not has_client and net.is_connected():
            has_client = True
            patience.restart()
        if has_client and patience.expired():
            # There is room for one client, and the drive may not notice that it has gone.
            net.close()
            is_too_long = False
            has_client = not net.open(settings)  # If that fails, the next pass tries again.
            protocol.use_lines(net, 0)
        time.sleep_ms(1)
