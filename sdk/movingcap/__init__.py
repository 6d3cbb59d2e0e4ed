"""Tools for MovingCap drive scripts."""

from typing import TYPE_CHECKING

from movingcap_shim.errors import InputError, MovingCapError, UnreachableError

__all__ = ["InputError", "MovingCapError", "RefGoClient", "RefGoError", "UnreachableError"]

if TYPE_CHECKING:
    from movingcap_shim.refgo.client import RefGoClient, RefGoError
else:
    # Every pytest run on this PC imports this package for its plugin, and must not pay for more.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from movingcap_shim.refgo import client

        return getattr(client, name)
