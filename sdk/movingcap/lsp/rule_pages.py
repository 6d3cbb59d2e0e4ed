"""Each rule's page as a file, so that the code beside a finding is a link that needs no network."""

import logging
from functools import cache

from movingcap.check.cache import cache_folder
from movingcap.check.rules import RULES
from movingcap.files import replacing
from movingcap_shim.errors import InputError


@cache
def page_uri(code: str) -> str | None:
    """None where nothing can be written. The hover has the page too."""
    rule = RULES[code]
    try:
        path = cache_folder() / "rules" / f"{code}-{rule.name}.md"
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path, "utf-8") as file:
            file.write(rule.page())
    except (OSError, RuntimeError, InputError) as error:
        logging.getLogger(__name__).warning("%s gets no link to its page: %s", code, error)
        return None
    return path.as_uri()
