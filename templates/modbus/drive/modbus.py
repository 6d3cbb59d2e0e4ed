"""The Modbus TCP protocol, for any device that has the four tables of `Axis` in main.py."""

import mcnet
from mclib import Timer

# Exception codes
BAD_FUNCTION, BAD_ADDRESS, BAD_VALUE, DEVICE_FAILURE = 1, 2, 3, 4

HEADER_SIZE = 7
FRAME_TIMEOUT_MS = 1000
# The server has room for one client, and the drive may not notice that it has gone, even if it
# closed the connection. So only silence can make room for the next.
IDLE_TIMEOUT_MS = 3000


class ModbusError(Exception):
    """Answers the request with the exception code that it is given."""


def word(data, at):
    return data[at] << 8 | data[at + 1]


def pack_words(values):
    return b"".join([value.to_bytes(2, "big") for value in values])


def pack_bits(values):
    packed = [0] * ((len(values) + 7) // 8)
    for n, value in enumerate(values):
        packed[n // 8] |= value << n % 8
    return bytes(packed)


def require(condition, code):
    if not condition:
        raise ModbusError(code)


def read(table, request, most, pack):
    require(len(request) == 5 and 1 <= word(request, 3) <= most, BAD_VALUE)
    first, count = word(request, 1), word(request, 3)
    require(first + count <= len(table), BAD_ADDRESS)
    data = pack([table[first + n] for n in range(count)])
    return bytes([request[0], len(data)]) + data


def values_to_write(request):
    require(len(request) >= 5, BAD_VALUE)
    function, number = request[0], word(request, 3)
    if function in (5, 6):
        require(len(request) == 5 and (function == 6 or number in (0, 0xFF00)), BAD_VALUE)
        return [number]
    size = (number + 7) // 8 if function == 15 else 2 * number
    require(number > 0 and len(request) == 6 + size and request[5] == size, BAD_VALUE)
    if function == 15:
        return [request[6 + n // 8] >> n % 8 & 1 for n in range(number)]
    return [word(request, 6 + 2 * n) for n in range(number)]


def write(table, request, store):
    values = values_to_write(request)
    require(word(request, 1) + len(values) <= len(table), BAD_ADDRESS)
    store(word(request, 1), values)
    return bytes([request[n] for n in range(5)])


def answer(device, request):
    function = request[0]
    try:
        if function == 1:
            return read(device.coils(), request, 2000, pack_bits)
        if function == 2:
            return read(device.discrete_inputs(), request, 2000, pack_bits)
        if function == 3:
            return read(device.holding_registers(), request, 125, pack_words)
        if function == 4:
            return read(device.input_registers(), request, 125, pack_words)
        if function in (5, 15):
            return write(device.coils(), request, device.write_coils)
        if function in (6, 16):
            return write(device.holding_registers(), request, device.write_registers)
        raise ModbusError(BAD_FUNCTION)
    except ModbusError as error:
        return bytes([function | 0x80, error.args[0]])


def listen(ports):
    for port in ports:
        try:
            return port, mcnet.McNet("SERVER:%d" % port)
        except OSError:
            print("cannot open port", port)
    raise OSError("no port for Modbus")


class Server:
    """It never waits, so that the main loop can always stop the axis."""

    def __init__(self, device, ports):
        self.device = device
        self.port, self.net = listen(ports)
        self.connected = False
        self.header = b""
        self.unsent = b""
        self.patience = Timer(IDLE_TIMEOUT_MS)

    def poll(self):
        """Does what can be done now. Returns whether that was to carry out a request."""
        if not self.net.is_connected():
            if self.connected:
                self.net.reset_input_buffer()
                self.forget_client()
            if not self.net.is_open():
                self.net.open("SERVER:%d" % self.port)
        elif not self.connected:
            self.connected = True
            self.patience = Timer(IDLE_TIMEOUT_MS)
        elif self.patience.expired():
            self.drop_client()
        elif self.unsent:
            self.send(self.unsent)
        elif self.header:
            return self.serve()
        elif self.net.in_waiting() >= HEADER_SIZE:
            self.header = self.net.read(HEADER_SIZE)
            self.patience = Timer(FRAME_TIMEOUT_MS)
            return self.serve()
        return False

    def serve(self):
        header = self.header
        size = word(header, 4) - 1
        if word(header, 2) != 0 or not 1 <= size <= 253:
            self.drop_client()  # This is not Modbus, and nothing tells where a frame begins.
            return False
        if self.net.in_waiting() < size:
            return False
        reply = answer(self.device, self.net.read(size))
        self.header = b""
        self.send(pack_words([word(header, 0), 0, len(reply) + 1]) + bytes([header[6]]) + reply)
        return True

    def send(self, data):
        sent = max(0, self.net.write(data))
        self.unsent = bytes([data[n] for n in range(sent, len(data))])
        if not self.unsent:
            self.patience = Timer(IDLE_TIMEOUT_MS)

    def drop_client(self):
        self.net.close()
        self.forget_client()

    def forget_client(self):
        self.connected = False
        self.header = self.unsent = b""
