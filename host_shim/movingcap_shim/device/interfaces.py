"""Where a drive listens, and what its Code page takes. RefGo's port is in its codec."""

HTTP_PORT = 80
CONSOLE_PORT = 14999
SLCAN_PORT = 15001

CODE_PAGE = "/program.html"
UPLOAD_FIELD = "Python script file for MovingCap CODE"
START_ACTION, STOP_ACTION = 3, 4
"""Values of the page's `codeAct`. No others are known."""
