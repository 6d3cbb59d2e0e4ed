#id modbus
# What the Modbus registers mean on this axis. README.md has the tables.

import time

import mcdrive as mc
from mclib import MotionError, Watchdog, enable, home, is_enabled, signed
from modbus import BAD_VALUE, DEVICE_FAILURE, ModbusError, Server

PORTS = (502, 5020)  # the first that can be opened
SILENCE_MS = 1000  # a moving axis stops when the master has been silent for so long
INPUTS = 4
OUTPUTS = 2

# Holding registers
COMMAND, TARGET, VELOCITY, ACCELERATION, DECELERATION = 0, 1, 3, 5, 7
# Commands
NONE, ENABLE, DISABLE, MOVE, STOP, SET_ZERO = 0, 1, 2, 3, 4, 5


def words(value):
    return [value >> 16 & 0xFFFF, value & 0xFFFF]


class Axis:
    """The four Modbus tables. The server checks addresses against their lengths."""

    def __init__(self):
        self.registers = [NONE] + words(mc.GetActualPos())
        for index in (0x6081, 0x6083, 0x6084):
            self.registers += words(mc.ReadObject(index, 0))

    def coils(self):
        outputs = mc.ReadObject(0x60FE, 1) >> 16
        return [outputs >> n & 1 for n in range(OUTPUTS)]

    def discrete_inputs(self):
        return [mc.ChkIn(n + 1) for n in range(INPUTS)]

    def holding_registers(self):
        return self.registers

    def input_registers(self):
        status = [mc.ReadStatusword(), mc.ReadObject(0x603F, 0) if mc.ChkError() else 0]
        return status + words(mc.GetActualPos()) + words(mc.ReadObject(0x606C, 0))

    def write_coils(self, address, values):
        for n in range(len(values)):
            if values[n]:
                mc.SetOut(address + n + 1)
            else:
                mc.ClearOut(address + n + 1)

    def write_registers(self, address, values):
        if address == COMMAND and values[0] > SET_ZERO:
            raise ModbusError(BAD_VALUE)
        for n in range(len(values)):
            self.registers[address + n] = values[n]
        if address == COMMAND:
            try:
                self.run(values[0])
            except MotionError as error:
                print("command", values[0], "failed:", error)
                raise ModbusError(DEVICE_FAILURE) from None

    def run(self, command):
        if command == ENABLE:
            enable()
        elif command == DISABLE:
            mc.PowerQuit()
        elif command == MOVE:
            self.move()
        elif command == STOP:
            mc.StopMotion()
        elif command == SET_ZERO:
            if mc.ChkMoving():
                raise MotionError("the axis is moving")
            home(35, timeout_ms=500)

    def move(self):
        target = self.value(TARGET, -0x7FFFFFFF)
        velocity = self.value(VELOCITY, 1)
        acceleration = self.value(ACCELERATION, 1)
        deceleration = self.value(DECELERATION, 1)
        if not is_enabled():
            raise MotionError("the drive is stopped or not enabled")
        mc.SetPosVel(velocity)
        mc.SetAcc(acceleration)
        mc.SetDec(deceleration)
        mc.GoPosAbs(target)

    def value(self, address, lowest):
        value = signed(self.registers[address] << 16 | self.registers[address + 1], 32)
        if value < lowest:
            raise ModbusError(BAD_VALUE)
        return value


def main():
    server = Server(Axis(), PORTS)
    print("Modbus TCP on port", server.port)
    master = Watchdog(SILENCE_MS)
    while True:
        if server.poll():
            master.feed()
        else:
            time.sleep_ms(1)
        if master.is_silent() and mc.ChkMoving() and is_enabled():
            mc.StopMotion()
            print("stopped: the master is silent")


try:
    main()
except Exception:
    mc.StopMotion()  # The axis would go on without the script, and nothing would watch the master.
    raise
