"""Puts the statements that are in use into one text, with their comments."""

import ast

from movingcap.build.files import File
from movingcap.build.finder import package_folder
from movingcap.build.linker import Links
from movingcap.build.markers import PRIVATE, is_id, is_private
from movingcap.build.model import Part, Variable
from movingcap.build.rewrite import Line, Rewriter
from movingcap_shim.location import Location


def lay_out(links: Links, names: dict[Variable, str]) -> list[Line]:
    """Imported code goes where its import was, but behind `#private` if any file has one."""
    main = links.parts[-1].module.file
    kept = [part for part in links.parts if part in links.kept]
    files = {part.module.file for part in kept}
    private = any(is_private(line) for file in files for line in file.lines)
    rewriter = Rewriter(links, names)
    result = [_line(main, n) for n, text in enumerate(main.lines, 1) if is_id(text)][:1]
    imported = _builtins_under_new_names(links, names)
    heading = main
    for part in kept:
        file, lines = part.module.file, rewriter.lines(part)
        if file is not main:
            if lines:
                imported += _heading(part) if file is not heading else _gap(part)
                imported += _comments_directly_above(part) + lines
                heading = file
            continue
        result += _comments(main, part.comments_from, part.span.line)
        exposed = bool(imported) and private and not any(is_private(each.text) for each in result)
        if imported and not (exposed and _stands_alone(part, links)):
            result += [Line(PRIVATE, imported[0].origin)] * exposed
            result += imported + (_heading(part) if heading is not main else [])
            imported, heading = [], main
        result += lines
    result += _comments(main, kept[-1].span.end_line + 1, len(main.lines) + 1)
    if imported and not any(is_private(each.text) for each in result):
        result.append(Line(PRIVATE, imported[0].origin))
    result += imported
    while result and not result[-1].text.strip():
        result.pop()
    return result


def _builtins_under_new_names(links: Links, names: dict[Variable, str]) -> list[Line]:
    return [
        Line(f"{name} = {variable.name}", _origin(variable.mentions[0].part))
        for variable, name in names.items()
        if links.starts_as_builtin(variable)
    ]


def _stands_alone(part: Part, links: Links) -> bool:
    """Whether a statement of the script can run before the files that it comes after."""
    if part.is_import:
        copies = (each for each in part.mentions if each.imported and each.imported.source)
        return part.only_defines and not any(map(links.is_needed, copies))
    return (
        part.only_defines
        and not part.imports
        and all(
            links.target(each.variable).module is part.module
            and not links.starts_as_builtin(each.variable)
            for each in part.mentions
        )
    )


def _origin(part: Part) -> Location:
    return Location(str(part.module.file.path), part.span.line)


def _line(file: File, number: int) -> Line:
    return Line(file.lines[number - 1], Location(str(file.path), number))


def _heading(part: Part) -> list[Line]:
    """It names the module and not its path, which differs from PC to PC."""
    file = part.module.file
    kind = "package" if package_folder(file.path) else "module"
    title = "the script" if file.is_main else f"{kind} {file.name}"
    return [Line("", _origin(part)), Line(f"# --- {title} ---", _origin(part))]


def _gap(part: Part) -> list[Line]:
    return [Line("", _origin(part))] * isinstance(part.node, ast.FunctionDef | ast.ClassDef)


def _comments(file: File, first: int, end: int) -> list[Line]:
    """The comments and blank lines between two statements."""
    lines = (_line(file, number) for number in range(first, end))
    return [each for each in lines if each.text.strip()[:1] in ("", "#") and not is_id(each.text)]


def _comments_directly_above(part: Part) -> list[Line]:
    lines = _comments(part.module.file, part.comments_from, part.span.line)
    blank = [index for index, each in enumerate(lines) if not each.text.strip()]
    return lines[blank[-1] + 1 :] if blank else lines
