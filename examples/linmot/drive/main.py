#id linmot
# Answers the LinMot telegram, with one UDP datagram each way. See README.md.

import time

import mcdrive as mc
import mcnet
import telegram as t
from axis import Axis
from commands import Commands
from mclib import Watchdog, is_enabled

PORT = 5010
SILENCE_MS = 500  # the axis stops when the PLC has been silent for so long

axis = Axis()
commands = Commands(axis)


def exchange(words):
    if t.CONTROL_IN and axis.follow(words.pop(0)):
        commands.forget()
    addressed = [0, 0]
    if t.ADDRESSED_IN:
        word = words.pop(0)
        addressed = [word, commands.run("addressed", word, words.pop(0))]
    if t.DIRECT_IN:
        commands.run("direct", words[0], words[1])
    reply = axis.status(commands.toggle) if t.STATUS_OUT else []
    if t.ADDRESSED_OUT:
        reply += addressed
    if t.DIRECT_OUT_1:
        reply.append(commands.direct_out(1))
    if t.DIRECT_OUT_2:
        reply.append(commands.direct_out(2))
    return reply


def main():
    net = mcnet.McNet("UDP:%d" % PORT)
    plc = Watchdog(SILENCE_MS)
    while True:
        data = net.read()
        size = t.request_size()
        if not data:
            time.sleep_ms(1)
        elif len(data) % size == 0:
            # Datagrams that have piled up arrive as one piece.
            for start in range(0, len(data), size):
                net.write(t.pack(exchange(t.unpack(data, start))))
            plc.feed()
        if plc.is_silent() and axis.powered and is_enabled():
            axis.stop()
            print("stopped: the PLC is silent")
        axis.tend()


try:
    main()
except Exception:
    mc.StopMotion()  # The axis would go on without the script, and nothing would watch the master.
    raise
