"""Plays VS Code's part in the Debug Adapter Protocol, against the real debugpy."""

import json
import os
import queue
import subprocess
import sys
import threading
from contextlib import contextmanager

PATIENCE = 120


class DebugClient:
    def __init__(self, adapter):
        self.terminal = None
        self._adapter = adapter
        self._sent = 0
        self._incoming = queue.Queue()
        self._unclaimed = []
        threading.Thread(target=self._listen, daemon=True).start()

    def send(self, command, **arguments):
        return self._write(type="request", command=command, arguments=arguments)

    def ask(self, command, **arguments):
        response = self._await("request_seq", self.send(command, **arguments))
        assert response["success"], response
        return response.get("body")

    def event(self, name):
        return self._await("event", name).get("body")

    def _write(self, **message):
        self._sent += 1
        data = json.dumps({"seq": self._sent, **message}).encode()
        self._adapter.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(data), data))
        self._adapter.stdin.flush()
        return self._sent

    def _listen(self):
        stream = self._adapter.stdout
        while header := stream.readline():
            stream.readline()
            self._incoming.put(json.loads(stream.read(int(header.split(b":")[1]))))

    def _await(self, key, value):
        while not (found := [message for message in self._unclaimed if message.get(key) == value]):
            message = self._incoming.get(timeout=PATIENCE)
            assert message.get("event") != "terminated", f"it ended before {value}"
            if message.get("command") == "runInTerminal":
                self._run_in_terminal(message)
            self._unclaimed.append(message)
        self._unclaimed.remove(found[0])
        return found[0]

    def _run_in_terminal(self, request):
        job = request["arguments"]
        self.terminal = subprocess.Popen(
            job["args"],
            cwd=job["cwd"],
            env={**os.environ, **job.get("env", {})},
            stdin=subprocess.DEVNULL,
        )
        self._write(
            type="response",
            command="runInTerminal",
            request_seq=request["seq"],
            success=True,
            body={},
        )


@contextmanager
def debugging(configuration, breakpoints):
    """Launch as F5 does, with breakpoints given as {path: line}."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    adapter = subprocess.Popen([sys.executable, "-m", "debugpy.adapter"], **pipes)
    client = DebugClient(adapter)
    try:
        client.ask("initialize", adapterID="debugpy", supportsRunInTerminalRequest=True)
        client.send("launch", **configuration, python=sys.executable)
        client.event("initialized")
        for path, line in breakpoints.items():
            client.ask("setBreakpoints", source={"path": str(path)}, breakpoints=[{"line": line}])
        client.ask("configurationDone")
        yield client
    finally:
        adapter.stdin.close()  # The adapter then ends the program, and itself.
        for process in filter(None, (client.terminal, adapter)):
            try:
                process.wait(PATIENCE)
            finally:
                process.kill()
