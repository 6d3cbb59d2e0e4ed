"""The old name of `mcdrive`, with the same functions. In a new script, import `mcdrive`."""

from mcdrive import *  # noqa: F403
