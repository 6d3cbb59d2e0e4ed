"""Moves the axis, switches the pins, and reads and writes the drive's objects.

- Arguments are positional only. Values are integers within ±(2^31 - 1), so write 0xFFFFFFFF as -1.
- An index, subindex, pin, mode, torque or controlword that was **computed from a value of 2^29 or
  more** is misread, however small it is. `int(str(x))` makes it safe.
- Positions count in position units, which gear (6091h) and feed (6092h) define. Set those first.
- A move command returns at once, and **the axis does not stop when the script does**.

```python
import mcdrive as mc
import time

mc.EnableDrive()
mc.GoPosAbs(1000)
time.sleep_ms(10)
while not mc.ChkReady():
    time.sleep_ms(1)
if mc.ChkError():
    print("fault", hex(mc.ReadObject(0x603F, 0)))
```
"""

def WriteObject(index: int, subindex: int, value: int, /) -> int:
    """Write an object. Returns 0, or an error code if the drive refuses.

    A wrong object raises nothing, so test the result. The value lasts until power-off unless you
    call `StorePermanent`. **Can move the axis**, through 6040h or 60FFh for example.

    `value` lies within ±(2^31 - 1): write 0xFFFFFFFF as -1.

    ```python
    if mc.WriteObject(0x6092, 1, 360) != 0:  # 360 position units per turn
        print("feed not set")
    ```
    """

def ReadObject(index: int, subindex: int, /) -> int:
    """Read an object as a signed 32-bit integer.

    A wrong object raises nothing: you get an error number that looks like a value. An unsigned
    value from 2^31 up reads negative; `& 0xFFFFFFFF` restores it.

    ```python
    upper_limit = mc.ReadObject(0x607D, 2)
    ```
    """

def WriteControl(control: int, /) -> None:
    """Write the controlword (6040h), 0 to 0xFFFF. **Can move the axis** or release it.

    | Value | Command |
    |---|---|
    | 0x80 | Reset a fault |
    | 6, 7, 0x0F | Shut down, switch on, enable operation |
    | 0x1F, 0x3F | After 0x0F: queue the target, or go to it at once |
    | 2 | Quick stop |

    `EnableDrive` and the `Go...` functions write these for you.
    """

def ReadStatusword() -> int:
    """Read the statusword (6041h).

    Bit 2 is operation enabled, 3 fault, 7 warning, 8 moving, 10 target reached, 11 limit active.

    ```python
    enabled = (mc.ReadStatusword() & 0x6F) == 0x27
    ```
    """

def EnableDrive() -> int:
    """Power the motor. Returns 1 on success, else 0.

    Writes those of 80h, 6, 7 and 0Fh to the controlword (6040h) that the state needs, so it also
    **resets a fault** and leaves quick stop. Call it before the first move. **Can move the axis**:
    in velocity mode it runs up to the target velocity (60FFh).

    ```python
    if not mc.EnableDrive():
        print("cannot enable")
    ```
    """

def PowerQuit() -> None:
    """Switch the motor off: mode 0 (6060h) and "switch on disabled". Also clears a fault.

    The motor then holds nothing, so **a load can move the axis**. Stop first.
    """

def StopMotion() -> None:
    """Quick-stop on the ramp in 6085h, and hold the position. Returns before the axis stands.

    Leaves the quick stop option (605Ah) at 6. The drive takes no move until `EnableDrive`.

    ```python
    mc.StopMotion()
    while mc.ChkMoving():
        time.sleep_ms(1)
    ```
    """

def ContinueMotion() -> None:
    """Resume the move that `StopMotion` interrupted. **Moves the axis.**

    Do not rely on it: in the vendor's published firmware source it stops instead. Call
    `EnableDrive()` and repeat the move.
    """

def GoPosAbs(position: int, /) -> None:
    """Start a move to `position`, in position units. **Moves the axis**, and returns at once.

    Selects position mode (6060h = 1), writes the target (607Ah), and replaces a move under way.
    It uses `SetPosVel`, `SetAcc` and `SetDec`. Call `EnableDrive` first.

    ```python
    mc.GoPosAbs(180)
    time.sleep_ms(10)  # "target reached" can linger from the last move
    while not mc.ChkReady():
        time.sleep_ms(1)
    if mc.ChkError():
        print("fault")
    ```
    """

def GoPosRel(distance: int, /) -> None:
    """Start a move by `distance`, in position units. **Moves the axis**, and returns at once.

    Otherwise like `GoPosAbs`. The distance counts from the last *target*, not from where the axis
    is, unless the position option code (60F2h) says otherwise.

    ```python
    mc.GoPosRel(-90)
    ```
    """

def GoVel(velocity: int, /) -> None:
    """Run at `velocity` until told otherwise. **Moves the axis**, even after the script has ended.

    The unit is motor rpm while gear and feed are at their defaults, else position units per
    second. The sign is the direction. Selects velocity mode (6060h = 3), writes 60FFh and ramps
    up on 6083h. To reverse, it first brakes to zero on 6085h. For rotary drives.

    ```python
    mc.GoVel(200)
    time.sleep(2)
    mc.GoVel(0)
    ```
    """

def GoHome(method: int, velocity: int, acceleration: int, offset: int, /) -> None:
    """Start homing (6060h = 6), and return at once. **Moves the axis**, except for 35 and 37.

    | `method` (6098h) | Home is |
    |---|---|
    | 35, 37 | Where the axis stands; `velocity` may be 0 |
    | -18, -19 | The mechanical stop in the positive, the negative direction |
    | 19 | The switch on the input that the low four bits of 60B8h name |

    `velocity` (6099h.1) and `acceleration` (609Ah) have the units of `SetPosVel` and `SetAcc`.
    `offset` (607Ch) becomes the position at home. Lower `SetTorque` before running into a stop.

    ```python
    mc.GoHome(35, 0, 0, 0)  # here is zero
    ```
    """

def SetTargetPos(position: int, /) -> None:
    """Set the target (607Ah), in position units. Starts no move; `GoPosAbs` does both."""

def SetPosVel(velocity: int, /) -> None:
    """Set the top speed of position moves (6081h), a positive number. Starts no move.

    The unit is motor rpm while gear and feed are at their defaults, else position units per
    second: micrometres per second on a linear drive.

    ```python
    mc.SetPosVel(360)  # with feed 360: one turn per second
    ```
    """

def SetAcc(acceleration: int, /) -> None:
    """Set the acceleration (6083h), a positive number. Starts no move.

    Rotary: one count is 1/36 motor rev/s², whatever gear and feed are. Linear: one count is
    1000 position units/s².

    ```python
    mc.SetAcc(360)  # rotary: 10 rev/s²; linear: 0.36 m/s²
    ```
    """

def SetDec(deceleration: int, /) -> None:
    """Set the deceleration (6084h), in the unit of `SetAcc`. Starts no move.

    The RABBIT controller (flatTRACK, shortTRACK) ignores it and brakes as it accelerates. Hard
    braking of a large mass feeds energy back into the supply.
    """

def SetTorque(torque: int, /) -> None:
    """Limit current, and so torque or force (6073h), in 0.1 % of the rated value: 1000 is 100 %.

    Starts no move. An axis that the limit holds back faults with 7121h, unless 3401h.1Ah turns
    block detection off.

    ```python
    mc.SetTorque(300)  # 30 %
    ```
    """

def SetOpMode(mode: int, /) -> None:
    """Select the mode (6060h): 0 none, 1 position, 3 velocity, 6 homing.

    The `Go...` functions do this themselves. **Can move the axis**: an enabled drive in mode 3 runs
    at the target velocity (60FFh).
    """

def GetOpMode() -> int:
    """Read the mode (6060h): 0 none, 1 position, 3 velocity, 6 homing."""

def GetActualPos() -> int:
    """Read the actual position (6064h), in position units.

    It need not equal the target after a move, so compare with a tolerance.

    ```python
    arrived = abs(mc.GetActualPos() - 180) <= 2
    ```
    """

def ChkIn(n: int, /) -> int:
    """Read input `n`, 1 to 10: 1 if high, else 0.

    Not every model has every pin. IO1 to IO4 are input and output at once, so they read 1 while
    your own output is set.

    ```python
    while not mc.ChkIn(1):
        time.sleep_ms(5)
    ```
    """

def SetOut(n: int, /) -> None:
    """Set output `n`, 1 to 4, high. The MC349 has outputs 1 and 2 only.

    On a combined pin (IO1 to IO4) this also raises input `n`, and so triggers its input function.
    """

def ClearOut(n: int, /) -> None:
    """Set output `n`, 1 to 4, low. The MC349 has outputs 1 and 2 only."""

def ChkReady() -> int:
    """1 if the target is reached **or the drive has a fault** (6041h, bit 10 or 3), else 0.

    Always follow it with `ChkError`. Just after a move command it can still be 1 from the move
    before.

    ```python
    while not mc.ChkReady():
        time.sleep_ms(1)
    if mc.ChkError():
        print("the move failed")
    ```
    """

def ChkEnabled() -> int:
    """The same value as `ChkReady`: despite its name, it does not tell whether the drive is on.

    Use the statusword for that:

    ```python
    enabled = (mc.ReadStatusword() & 0x6F) == 0x27
    ```
    """

def ChkMoving() -> int:
    """1 while the axis moves (6041h, bit 8), else 0. Needs firmware of December 2024 or later."""

def ChkError() -> int:
    """1 if the drive has a fault (6041h, bit 3), else 0. `EnableDrive` and `PowerQuit` reset it.

    ```python
    if mc.ChkError():
        print("error code", hex(mc.ReadObject(0x603F, 0)))
    ```
    """

def ChkMfrStatus(bit: int, /) -> int:
    """Read one bit of the register that details faults and warnings (1002h): 0 or 1.

    `bit` is the bit's number, 0 to 15, and not a mask.
    """

def StorePermanent() -> None:
    """Store the script, autostart and **all current parameters** for the next power-on (1010h.1).

    Each call wears the memory and briefly stalls motion: call it at standstill, never in a cycle.
    """

def ResetToFactory() -> None:
    """Restore the factory settings (1011h.1). **Erases every parameter and the script.**"""

def SendEmcyMsg(number: int, register: int = 0, code: int = 0x509B, /) -> None:
    """Send a CANopen emergency message to the master.

    `number` is your own error number, `register` the error register and `code` the error code.

    ```python
    mc.SendEmcyMsg(1)
    ```
    """
