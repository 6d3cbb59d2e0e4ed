"""Helpers for drive scripts. Only those that a script uses become part of it."""

from mclib.buttons import Button
from mclib.counting import Counter
from mclib.dispatch import Dispatcher
from mclib.fixed import clamp, format_fixed, parse_fixed, scale, signed
from mclib.force import EarlyContactError, press_to_force
from mclib.motion import (
    MotionError,
    enable,
    has_arrived,
    home,
    is_enabled,
    is_moving,
    move_by,
    move_to,
    set_position,
    wait_until_ready,
)
from mclib.objects import apply_parameters, write_object
from mclib.timing import Timer, Watchdog, wait_for

__all__ = [
    "Button",
    "Counter",
    "Dispatcher",
    "EarlyContactError",
    "MotionError",
    "Timer",
    "Watchdog",
    "apply_parameters",
    "clamp",
    "enable",
    "format_fixed",
    "has_arrived",
    "home",
    "is_enabled",
    "is_moving",
    "move_by",
    "move_to",
    "parse_fixed",
    "press_to_force",
    "scale",
    "set_position",
    "signed",
    "wait_for",
    "wait_until_ready",
    "write_object",
]
