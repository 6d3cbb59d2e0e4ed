"""Puts the stubs' hover texts into another language. Signatures and examples exist only once.

`stubs/translations/LANGUAGE.toml` has a text for each docstring, with the fingerprint of the
English that it was made from. Where the English has changed since, the English is shown: an old
translation might leave out a warning.
"""

import ast
import re
import tomllib
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from inspect import cleandoc
from textwrap import indent
from typing import NamedTuple

from movingcap.resources import data_folder

_EXAMPLE = "```python"
_COMMENT = re.compile(r"(?<=  # ).*")


class Docstring(NamedTuple):
    key: str
    """What it describes, such as `mcnet.McNet.read`."""
    node: ast.Expr
    prose: str
    example: str
    """The code at its end, if any."""

    @property
    def fingerprint(self) -> str:
        """Of the prose, however its lines are broken."""
        return f"{zlib.crc32(' '.join(self.prose.split()).encode()):08x}"

    @property
    def comments(self) -> list[str]:
        return _COMMENT.findall(self.example)


class Translated(NamedTuple):
    english: str
    """The fingerprint."""
    text: str


@dataclass(frozen=True)
class Translation:
    notice: str
    """Says in that language that a machine has made the text."""
    texts: Mapping[str, Translated]
    comments: Mapping[str, str]
    """Those in the examples, by their English."""

    def of_stub(self, module: str, stub: str) -> str:
        lines = stub.split("\n")
        for docstring in reversed(list(docstrings(module, stub))):
            known, node = self.texts.get(docstring.key), docstring.node
            if known and known.english == docstring.fingerprint:
                text = indent(self._literal(known.text, docstring.example), " " * node.col_offset)
                lines[node.lineno - 1 : node.end_lineno] = [text]
        return "# The hover texts are machine-made translations.\n" + "\n".join(lines)

    def _literal(self, prose: str, example: str) -> str:
        example = _COMMENT.sub(lambda found: self.comments.get(found[0], found[0]), example)
        text = "\n\n".join(filter(None, (prose, example, f"({self.notice})")))
        return '"""' + text.replace("\\", "\\\\") + '\n"""'


@cache
def load_translation(language: str) -> Translation:
    path = data_folder("stubs") / "translations" / f"{language}.toml"
    content = tomllib.loads(path.read_text(encoding="utf-8"))
    texts = {
        key: Translated(entry["english"], entry["text"].strip())
        for key, entry in content["texts"].items()
    }
    return Translation(content["notice"], texts, content["comments"])


def docstrings(module: str, stub: str) -> Iterator[Docstring]:
    """In the order of the file. That of a variable follows it."""
    return _docstrings_in(module, ast.parse(stub).body)


def _docstrings_in(owner: str, body: list[ast.stmt]) -> Iterator[Docstring]:
    subject = owner
    for node in body:
        match node:
            case ast.Expr(ast.Constant(str(text))):
                prose, mark, code = cleandoc(text).partition(_EXAMPLE)
                yield Docstring(subject, node, prose.strip(), mark + code)
            case ast.AnnAssign(ast.Name(name)):
                subject = f"{owner}.{name}"
            case ast.FunctionDef(name) | ast.ClassDef(name):
                yield from _docstrings_in(f"{owner}.{name}", node.body)
