"""How an experiment says that it has no answer."""


class Unknown(Exception):
    """Its text says why. That goes into the profile, so it must name no address."""


def neither_reading(seen: str) -> Unknown:
    return Unknown(f"the drive showed neither reading: {seen}")
