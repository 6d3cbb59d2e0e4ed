"""Kickdrive's text list: `050.6092h.01h,unsigned32,360 # Feed`."""

import re
from collections.abc import Iterable

from movingcap.parameters.entry import Entry, LineError, ParameterFile, is_type_name, quoted
from movingcap_shim.device.models import Model
from movingcap_shim.device.object_rows import NODE_ID
from movingcap_shim.device.objects import ObjectSpec

EXAMPLE = "050.6092h.01h,unsigned32,360"
FORMAT = 1

_VERSION = re.compile(r"#.*\(movingcap backup format ([0-9]{1,9})\)")
_MODEL = re.compile(r"#.*\(model ([\w-]{1,40})\)")

# A spreadsheet that has had the list open leaves its own separators and quotes.
_LINE = re.compile(
    r"""
    (?:(?P<node>[0-9]{1,3})\.)? (?:0x)?(?P<index>[0-9a-f]{4})h? \. (?:0x)?(?P<sub>[0-9a-f]{1,2})h?
    [ ]*(?P<separator>[,;\t|])[ ]* (?P<type>\w+) [ ]*(?P=separator) (?P<value>.*)
    """,
    re.IGNORECASE | re.VERBOSE,
)
_MAX_LINE = 1000


def parse_listing(text: str, name: str) -> ParameterFile:
    entries = []
    node, is_backup, model_name = None, False, None
    for number, line in enumerate(text.split("\n"), start=1):
        line = line.replace("\xa0", " ")
        if (version := _VERSION.search(line[:_MAX_LINE])) and int(version[1]) > FORMAT:
            raise LineError(
                number,
                f"this backup has format {version[1]}, and this release reads {FORMAT}. "
                "Upgrade movingcap-sdk.",
            )
        is_backup |= version is not None
        if version and (model := _MODEL.search(line[:_MAX_LINE])):
            model_name = model[1].lower()
        content, _, comment = line.partition("#")
        content = content.replace('"', "").strip(" \t,;\ufeff")
        if not content or line.lstrip().startswith(("//", "sep=")):
            continue
        match = _LINE.fullmatch(content) if len(content) <= _MAX_LINE else None
        if not match or not is_type_name(match["type"]):
            raise LineError(
                number,
                f"{quoted(line.strip())} is not a parameter. Write it as {EXAMPLE}, "
                "or begin a comment with #.",
            )
        if match["node"]:
            if node not in (None, int(match["node"])):
                raise LineError(
                    number,
                    f"this is for node {int(match['node'])}, and earlier lines are for node "
                    f"{node}. Give each drive a file of its own.",
                )
            node = int(match["node"])
        address = (int(match["index"], 16), int(match["sub"], 16))
        comment = comment.partition("(movingcap")[0].strip(' \t",;')
        entries.append(
            Entry(number, address, match["value"].strip(), match["type"].lower(), comment)
        )
    return ParameterFile(name, entries, is_backup, model_name)


def format_listing(values: Iterable[tuple[ObjectSpec, int]], model: Model) -> str:
    """Only lines as Kickdrive writes them, so version and model ride in the first comment."""
    text = "".join(
        f"{NODE_ID:03d}.{spec.address[0]:04x}h.{spec.address[1]:02x}h,{spec.type.value},{value}"
        f" # {spec.name}\n"
        for spec, value in values
    )
    return text.replace("\n", f" (movingcap backup format {FORMAT}) (model {model.name})\n", 1)
