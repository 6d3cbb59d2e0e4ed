"""Model-written scripts: each planted bug is at `# bug`, and each sound script must be clean."""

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


def _cases(text):
    blocks = dedent(text).split("\n## ")[1:]
    return {name: SETUP + body for name, _, body in (block.partition("\n") for block in blocks)}


TICK_WRAP = _cases("""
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

FAULT = _cases("""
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

STALE_READY = _cases("""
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

POWER_LOSS = _cases("""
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

SOUND = _cases("""
    ## sound timers
    for target in (90, 0):
        move(target)
        start = time.ticks_ms()
        while time.ticks_diff(time.ticks_ms(), start) < 300:
            pass
        deadline = time.ticks_add(time.ticks_us(), 250)
        while time.ticks_diff(deadline, time.ticks_us()) > 0:
            pass
        start = sys.time()
        while (sys.time() - start) & 0x1FFFFFFF < 100:
            sys.wait(3)
        print("took", time.ticks_diff(sys.time(), start))
    ## time stamps
    def log(text):
        now = time.ticks_ms()
        print("[%9d] %d:%02d" % (sys.time(), now // 60000, now // 1000 % 60), text)
        mc.WriteObject(0x340B, 1, time.ticks_us())
    for target in (90, 0):
        move(target)
        log("arrived")
    ## waits for the fault to clear
    for target in (90, 0):
        mc.GoPosAbs(target)
        time.sleep_ms(10)
        while not mc.ChkReady() or mc.ChkError():
            time.sleep_ms(1)
        mc.SetOut(1)
    ## waits on the statusword
    for target in (90, 0):
        mc.GoPosAbs(target)
        time.sleep_ms(10)
        while not mc.ReadStatusword() & 0x400:
            time.sleep_ms(1)
        print("arrived")
    ## tells the statusword's bits apart
    for target in (90, 0):
        mc.GoPosAbs(target)
        time.sleep_ms(10)
        status = 0
        while not status & 0x408:
            status = mc.ReadStatusword()
        if status & 8:
            break
        print("arrived")
    print("end")
    ## resets and retries in silence
    for target in (90, 0, 180):
        while True:
            mc.EnableDrive()
            mc.GoPosAbs(target)
            time.sleep_ms(10)
            while not mc.ChkReady():
                time.sleep_ms(1)
            if not mc.ChkError():
                break
        print("arrived")
    ## retries a relative move from the top
    goal = 0
    while True:
        wait_for_press()
        goal += 90
        while mc.GetActualPos() != goal:
            mc.EnableDrive()
            mc.GoPosRel(goal - mc.GetActualPos())
            time.sleep_ms(10)
            while not mc.ChkReady():
                time.sleep_ms(1)
        mc.SetOut(1)
    ## reports and goes back to waiting
    while True:
        wait_for_press()
        mc.EnableDrive()
        mc.SetOut(2)
        mc.GoPosRel(90)
        time.sleep_ms(10)
        while not mc.ChkReady():
            time.sleep_ms(1)
        mc.ClearOut(2)
        print("position", mc.GetActualPos())
        print("failed" if mc.ChkError() else "arrived")
    ## verifies the position
    for target in (90, 0):
        mc.GoPosAbs(target)
        time.sleep_ms(10)
        while not mc.ChkReady():
            time.sleep_ms(1)
        if abs(mc.GetActualPos() - target) > 5:
            break
        mc.SetOut(1)
    print("end")
    ## same ending either way
    def arrives(target):
        mc.GoPosAbs(target)
        time.sleep_ms(10)
        while not mc.ChkReady():
            time.sleep_ms(1)
        return not mc.ChkError()
    arrives(90) and arrives(0)
    mc.PowerQuit()
    print("end")
    ## retargets on purpose
    mc.GoPosAbs(3600)
    time.sleep_ms(300)
    mc.GoPosAbs(720)
    while mc.GetActualPos() < 200 and not mc.ChkError():
        time.sleep_ms(1)
    move(0)
    ## retargets at a button
    mc.GoPosAbs(3600)
    while not mc.ChkIn(1) and not (mc.ChkReady() and mc.GetActualPos() == 3600):
        time.sleep_ms(1)
    move(0)
    ## waits for the bit to drop
    for target in (90, 0):
        mc.GoPosAbs(target)
        while mc.ChkReady() and not mc.ChkError():
            pass
        while not mc.ChkReady():
            print("at", mc.GetActualPos())
            time.sleep_ms(50)
        if mc.ChkError():
            break
    ## jogs
    while True:
        mc.GoVel(200 if mc.ChkIn(1) else 0)
        (mc.SetOut if mc.ChkMoving() else mc.ClearOut)(1)
        time.sleep_ms(5)
    ## moves by the clock
    for target in (90, 0):
        mc.GoPosAbs(target)
        time.sleep_ms(1000)
        print("status", mc.ReadStatusword())
    ## state machine
    state, passes = 0, 0
    while True:
        passes += 1
        (mc.SetOut if passes // 7 % 2 else mc.ClearOut)(2)
        if mc.ChkError():
            state = 0
            mc.EnableDrive()
        elif state == 0 and mc.ChkIn(1):
            mc.ClearOut(1)
            mc.GoPosRel(180)
            state = 1
        elif state == 1 and mc.ChkReady():
            mc.SetOut(1)
            state = 0
        time.sleep_ms(10)
    ## refgo
    for target in (90, 0):
        refgo.cmd("G%d" % target)
        time.sleep_ms(10)
        while refgo.cmd("TS") == 2:
            time.sleep_ms(2)
        if refgo.cmd("TS") == 9:
            break
    ## sleeps through the move, then checks
    for target in (90, 0):
        mc.GoPosAbs(target)
        time.sleep_ms(1000)
        if mc.ChkReady() and not mc.ChkError():
            mc.SetOut(1)
            print("arrived")
    ## catches its own exception
    class Failed(Exception):
        pass
    def go(target):
        mc.GoPosAbs(target)
        time.sleep_ms(10)
        while not mc.ChkReady():
            time.sleep_ms(1)
        if mc.ChkError():
            raise Failed
    while True:
        wait_for_press()
        try:
            mc.EnableDrive()
            mc.SetOut(2)
            go(90)
            go(0)
        except Failed:
            pass
        finally:
            mc.ClearOut(2)
            print("cycle over")
    ## stores in one step
    if mc.ReadObject(0x340B, 1):
        print(360 // mc.ReadObject(0x340B, 2))
    move(90)
    mc.WriteObject(0x340B, 1, 1)
    mc.WriteObject(0x340B, 2, 4)
    mc.StorePermanent()
""")
