"""What the drives say to each other: one line of text each way."""

PORT = 5000

# Requests. GO is followed by a position.
ON, GO, STOP, ASK = "ON", "GO", "STOP", "ASK"
# Answers. Each is followed by the position.
READY, BUSY, FAILED = "READY", "BUSY", "FAILED"


def use_lines(net, timeout_ms):
    net.set_line_mode(1, 0, 10, 0, 40, timeout_ms)


def is_whole(line):
    """A line that is too long comes in pieces, and a piece can look like another line."""
    return line.endswith("\n")
