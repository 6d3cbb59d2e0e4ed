"""What hovers, completion and hints know about an open document."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from movingcap.build.finder import find_module, is_in_library
from movingcap.lsp.constants import Constant, Constants
from movingcap.lsp.documents import Text
from movingcap.lsp.drafts import Drafts
from movingcap.lsp.mentions import Mentions
from movingcap.lsp.tokens import Tokens, tokens_of
from movingcap.project.names import MODULE, Names
from movingcap.project.settings import load_project
from movingcap_shim.device.models import Model
from movingcap_shim.errors import InputError
from movingcap_shim.runtime.source import Source

_IMPORT_DEPTH = 2
"""Through how many files a constant is followed."""


@dataclass(frozen=True)
class Reading:
    text: Text
    tokens: Tokens
    constants: Constants
    mentions: Mentions
    model: Model
    names: Names


def read(text: Text, script: Path, texts: Mapping[Path, str]) -> Reading | None:
    """`script` is the one whose settings hold. None if the project file cannot tell them."""
    try:
        project = load_project(script)
    except InputError:
        return None  # The document's finding says why.
    names, tokens = project.names, tokens_of(text.script.data)

    with Drafts(texts).laid_over(script) as draft:

        @cache
        def constants_of(module: str, depth: int) -> Mapping[str, Constant]:
            path = find_module(module, draft, project.firmware)
            if not path:
                return (
                    {**names.inputs, **names.outputs, **names.objects} if module == MODULE else {}
                )
            if depth and not is_in_library(path):
                with suppress(InputError):  # A package's folder, or a file that has a finding.
                    inner = tokens_of(Source.load(path).data)
                    return Constants(inner, lambda name: constants_of(name, depth - 1)).values
            return {}

        constants = Constants(tokens, lambda name: constants_of(name, _IMPORT_DEPTH))
    mentions = Mentions(tokens, constants, project.model, names)
    return Reading(text, tokens, constants, mentions, project.model, names)
