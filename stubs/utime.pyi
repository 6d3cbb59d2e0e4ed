"""Another name for `time`, with the same functions."""

from time import *  # noqa: F403
