"""Model-written scripts, each with a planted bug at `# bug`."""

from textwrap import dedent

SETUP = """\
import sys, time, refgo
import mcdrive as mc
mc.WriteObject(0x6092, 1, 360)
mc.SetPosVel(360); mc.SetAcc(200); mc.SetDec(200)
mc.EnableDrive()
def move(target):
    mc.GoPosAbs(target)
    time.sleep_ms(10)
    while not mc.ChkReady():
        time.sleep_ms(1)
    if mc.ChkError():
        print("fault")
        sys.exit()
def wait_for_press():
    while mc.ChkIn(1):
        time.sleep_ms(5)
    while not mc.ChkIn(1):
        time.sleep_ms(5)
"""
OPTIONS = ["--for", "6s", *(f"--input=1=pulse@{second}s" for second in (1, 2.5, 4))]


def cases_in(text):
    blocks = dedent(text).split("\n## ")[1:]
    return {name: SETUP + body for name, _, body in (block.partition("\n") for block in blocks)}


TICK_WRAP = cases_in("""
    ## subtracted ticks
    for target in (90, 0):
        move(target)
        start = time.ticks_ms()
        while time.ticks_ms() - start < 300:  # bug
            time.sleep_ms(1)
    ## compared deadline
    move(90)
    deadline = time.ticks_add(time.ticks_ms(), 300)
    while time.ticks_ms() < deadline:  # bug
        pass
    move(0)
    ## sys.time
    def pause(ms):
        end = sys.time() + ms
        while sys.time() < end:  # bug
            sys.wait(2)
    move(90)
    pause(200)
    move(0)
    ## short pulse in microseconds
    move(90)
    mc.SetOut(1)
    start = time.ticks_us()
    while time.ticks_us() - start < 300:  # bug
        pass
    mc.ClearOut(1)
    ## microseconds beside sound milliseconds
    began = time.ticks_ms()
    move(90)
    print(time.ticks_diff(time.ticks_ms(), began))
    start = time.ticks_us()
    while time.ticks_us() - start < 200:  # bug
        pass
    move(0)
    ## reading kept in a variable
    last, lit = time.ticks_ms(), False
    while True:
        now = time.ticks_ms()
        if mc.ChkIn(1):
            mc.SetOut(2)
        if now - last >= 500:  # bug
            last, lit = now, not lit
            (mc.SetOut if lit else mc.ClearOut)(1)
        time.sleep_ms(10)
    ## printed duration beside a time stamp
    start = time.ticks_ms()
    move(90)
    print(time.ticks_ms(), "took", time.ticks_ms() - start)  # bug
    ## false timeout
    deadline = time.ticks_add(time.ticks_ms(), 2000)
    mc.GoPosAbs(90)
    time.sleep_ms(10)
    while not mc.ChkReady():
        if time.ticks_ms() > deadline:  # bug
            print("timeout")
            break
        time.sleep_ms(1)
    ## debounce
    last = time.ticks_ms()
    while True:
        wait_for_press()
        if time.ticks_ms() - last > 200:  # bug
            last = time.ticks_ms()
            move(mc.GetActualPos() + 90)
    ## rest of a cycle
    while True:
        start = time.ticks_ms()
        for _ in range(3):
            mc.ChkIn(2)
        time.sleep_ms(100 - (time.ticks_ms() - start))  # bug
        print("tick")
    ## difference in a helper
    def since(stamp):
        return time.ticks_ms() - stamp  # bug
    start = time.ticks_ms()
    move(90)
    while since(start) < 1000:
        time.sleep_ms(5)
    move(0)
    ## heartbeat on the network
    from mcnet import McNet
    link = McNet("UDP:127.0.0.1:5000")
    last = sys.time()
    while True:
        if sys.time() - last > 700:  # bug
            last = sys.time()
            link.write("alive")
        time.sleep_ms(20)
""")

FAULT = cases_in("""
    ## no check at all
    for target in (90, 0):
        mc.GoPosAbs(target)
        time.sleep_ms(10)
        while not mc.ChkReady():  # bug
            time.sleep_ms(1)
    ## check only inside the wait
    mc.GoPosAbs(90)
    time.sleep_ms(10)
    while not mc.ChkReady():  # bug
        if mc.ChkError():
            sys.exit()
        time.sleep_ms(1)
    mc.SetOut(1)
    ## check only inside a busy wait
    mc.GoPosAbs(90)
    time.sleep_ms(10)
    while not mc.ChkReady():  # bug
        if mc.ChkError():
            sys.exit()
    print("arrived")
    ## check comes too late
    while not mc.ChkError():
        mc.ClearOut(1)
        mc.GoPosRel(90)
        time.sleep_ms(10)
        while not mc.ChkReady():  # bug
            time.sleep_ms(1)
        mc.SetOut(1)
    ## the fault only ends the wait
    mc.GoPosAbs(90)
    time.sleep_ms(10)
    while not mc.ChkError() and not mc.ChkReady():  # bug
        time.sleep_ms(1)
    print("arrived")
    ## standing still
    mc.GoPosAbs(90)
    time.sleep_ms(10)
    while mc.ChkMoving():  # bug
        time.sleep_ms(1)
    print("at", mc.GetActualPos())
    ## refgo
    for target in (90, 0):
        refgo.cmd("G%d" % target)
        time.sleep_ms(10)
        while refgo.cmd("TS") == 2:  # bug
            time.sleep_ms(2)
    ## loses a station
    while True:
        wait_for_press()
        mc.EnableDrive()
        mc.GoPosRel(90)
        time.sleep_ms(10)
        while not mc.ChkReady():  # bug
            time.sleep_ms(1)
    ## state machine with a heartbeat
    state, passes = 0, 0
    while True:
        passes += 1
        (mc.SetOut if passes // 7 % 2 else mc.ClearOut)(2)
        if state == 0 and mc.ChkIn(1):
            mc.ClearOut(1)
            mc.GoPosRel(180)
            state = 1
        elif state == 1 and mc.ChkReady():  # bug
            mc.SetOut(1)
            state = 0
        time.sleep_ms(10)
    ## busy lamp is the only signal
    mc.SetOut(1)
    mc.GoPosAbs(90)
    time.sleep_ms(10)
    while not mc.ChkReady():  # bug
        time.sleep_ms(1)
    mc.ClearOut(1)
    ## sleeps through the move
    mc.GoPosAbs(90)
    time.sleep_ms(1000)
    while not mc.ChkReady():  # bug
        time.sleep_ms(1)
    mc.SetOut(1)
    ## check only before each move
    while not mc.ChkError():
        mc.GoPosRel(90)
        time.sleep_ms(10)
        while not mc.ChkReady():  # bug
            time.sleep_ms(1)
        print("arrived at", mc.GetActualPos())
    ## crash in the handler
    mc.GoPosAbs(90)
    time.sleep_ms(10)
    while not mc.ChkReady():
        time.sleep_ms(1)
    if mc.ChkError():
        print("fault " + mc.ReadObject(0x603F, 0))  # bug
    ## crash on an unlisted fault
    NAMES = {0x4210: "hot", 0x3211: "over", 0x3221: "under"}
    while not mc.ChkError():
        time.sleep_ms(10)
    print(NAMES[mc.ReadObject(0x603F, 0)])  # bug
    ## crash when the reset fails
    while True:
        if mc.ChkError() and not mc.EnableDrive():
            print("still faulted after", attempts)  # bug
        time.sleep_ms(50)
""")

STALE_READY = cases_in("""
    ## switched off by the controlword
    mc.GoPosAbs(90)  # bug
    while not mc.ChkReady():
        time.sleep_ms(1)
    mc.WriteControl(6)
    ## mode changed
    mc.GoPosAbs(90)  # bug
    while not mc.ChkReady():
        time.sleep_ms(1)
    mc.SetOpMode(3)
    ## no pause
    for target in (90, 0, 180):
        mc.GoPosAbs(target)  # bug
        while not mc.ChkReady():
            time.sleep_ms(1)
        if mc.ChkError():
            break
    ## only the second of three moves
    move(90)
    mc.GoPosAbs(360)  # bug
    time.sleep_ms(2)
    while not mc.ChkReady():
        pass
    if not mc.ChkError():
        time.sleep_ms(200)
        move(0)
    ## signals too early
    mc.GoPosAbs(90)  # bug
    while not mc.ReadStatusword() & 0x400:
        time.sleep_ms(1)
    mc.SetOut(1)
    ## switches off on the way
    move(10)
    mc.SetTargetPos(180)
    mc.WriteControl(0x0F)
    mc.WriteControl(0x3F)  # bug
    while not mc.ChkReady():
        time.sleep_ms(1)
    mc.PowerQuit()
    ## refgo
    for target in (90, 0):
        refgo.cmd("G%d" % target)  # bug
        while not refgo.cmd("TPSR") & 8:
            time.sleep_ms(2)
""")

POWER_LOSS = cases_in("""
    ## expects to start at a station
    station = [0, 90, 180].index(mc.GetActualPos())  # bug
    move(90)
    move(180)
    ## stores in two steps
    if mc.ReadObject(0x340B, 1):
        print(360 // mc.ReadObject(0x340B, 2))  # bug
    move(90)
    mc.WriteObject(0x340B, 1, 1)
    mc.StorePermanent()
    mc.WriteObject(0x340B, 2, 4)
    mc.StorePermanent()
    ## button held at power-on
    while True:
        if mc.ChkIn(1):
            print(released)  # bug
            move(90)
        else:
            released = True
        time.sleep_ms(10)
""")

PLANTED = {
    "tick_wrap": TICK_WRAP,
    "fault": FAULT,
    "stale_ready": STALE_READY,
    "power_loss": POWER_LOSS,
}
