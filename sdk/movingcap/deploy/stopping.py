"""Stops script and axis. The drive itself stops only the script."""

from contextlib import suppress

from movingcap.deploy.drive import AxisNotStopped, NetworkDrive, Say
from movingcap_shim.errors import MovingCapError

QUICK_STOPPED = "the axis was still moving: quick-stopped it"


def stop_everything(drive: NetworkDrive) -> bool:
    """Stops the axis even if the script cannot be stopped. True if the axis was moving."""
    try:
        drive.code_page.stop()
    except MovingCapError as error:
        try:
            drive.stop_axis(even_at_rest=True)
        except AxisNotStopped as failure:
            raise AxisNotStopped(f"The script was not stopped either: {error}") from failure
        raise type(error)(
            f"the axis stands, but a script that still runs can move it again: {error}"
        ) from None
    return _bring_to_rest(drive, even_at_rest=True)


def stop_for_replacement(drive: NetworkDrive, say: Say) -> None:
    """Before another script starts. A drive that cannot be reached fully is left as it is."""
    # Without RefGo we could stop the script, but not the axis that it leaves moving.
    drive.answers()
    try:
        drive.code_page.stop()
    except (MovingCapError, KeyboardInterrupt):
        # The request may have arrived all the same, and left the axis to itself.
        with suppress(MovingCapError):
            if drive.script_running() is False and drive.stop_axis():
                say(QUICK_STOPPED)
        raise
    if _bring_to_rest(drive):
        say(QUICK_STOPPED)


def _bring_to_rest(drive: NetworkDrive, *, even_at_rest: bool = False) -> bool:
    """After the request to stop the script. True if the axis was moving."""
    try:
        drive.await_script_end()
    finally:
        moved = drive.stop_axis(even_at_rest=even_at_rest)
    return moved
