"""Model-written scripts in which `stress` must find nothing."""

from tests.stress.cases import cases_in

SOUND = cases_in("""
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
        (mc.SetOut if mc.ReadObject(0x606C, 0) else mc.ClearOut)(1)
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
