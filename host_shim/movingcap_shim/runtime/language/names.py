"""How a script's names are kept, so that the host neither mangles them nor acts on them."""

MARK = "@__"
"""No script can spell it, and the host leaves a name alone that ends in two underscores."""
OWN_PREFIX = "__mc_"


def stored(name: str) -> str:
    """The key of an attribute."""
    return name + MARK if name.startswith("__") else name


def variable(name: str) -> str:
    """The host's name for a variable. Special names stay, since tracebacks show a method's."""
    special = name.endswith("__") and name != "__builtins__" and not name.startswith(OWN_PREFIX)
    return name if special else stored(name)


def shown(key: str) -> str:
    return key.removesuffix(MARK)


def is_own(key: object) -> bool:
    """Whether it is the runtime's entry in a script's namespace."""
    if type(key) is not str or key.endswith(MARK):
        return False
    return key.startswith(OWN_PREFIX) or key == "__builtins__"


def helper(name: str) -> str:
    """The name under which translated code finds a part of the runtime. No hook can have it."""
    return f"{OWN_PREFIX}language_{name}__"
