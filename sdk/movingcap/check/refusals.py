"""What the drive's parser refuses, with what to write instead."""

import re
import unicodedata

from movingcap.check.analysis.advice import cure, sentences
from movingcap.check.problem import Problem, readable
from movingcap.check.rules import language, syntax
from movingcap.check.rules.rule import Rule
from movingcap.check.script_text import ScriptText
from movingcap_shim.device.firmware import BASE
from movingcap_shim.runtime.syntax import CompileError, Construct, Span

_LOOK_ALIKE = re.compile("[\\u00a0\\u00ad\\u00b4\\u2000-\\u202f\\u2212\\u3000\\ufeff]")
_RULES: dict[Construct, tuple[Rule, str]] = {
    Construct.INDENTATION: (syntax.INDENTATION, ""),
    Construct.FLOAT: (syntax.FLOAT, "Use whole numbers in a smaller unit, such as ms for s."),
    Construct.F_STRING: (syntax.F_STRING, 'Use "{}".format(value).'),
    Construct.SET: (syntax.SET, "Use a tuple, a list or the keys of a dict."),
    Construct.SLICE: (
        syntax.SLICE,
        sentences(cure(BASE, lambda newer: newer.slices), "Use indexes, split or a loop."),
    ),
    Construct.ANNOTATION: (syntax.ANNOTATION, "Remove the annotation."),
    Construct.NEWER_SYNTAX: (syntax.NEWER_SYNTAX, ""),
    Construct.STAR: (syntax.STAR, "Join lists with +, and dicts with update."),
    Construct.STRING_PREFIX: (syntax.STRING_LITERAL, ""),
    Construct.ESCAPE: (syntax.STRING_LITERAL, "Write the character itself."),
    Construct.NATIVE_CODE: (syntax.NATIVE_CODE, "Remove the decorator."),
    Construct.TOO_DEEP: (syntax.TOO_DEEP, ""),
}


def refusal_problem(refusal: CompileError) -> Problem:
    rule, hint = _RULES.get(refusal.construct, (syntax.INVALID, ""))
    detail = readable(refusal.detail)
    is_prose = detail.startswith(("the ", "this ", "a ", "an ", "expected", "no "))
    cause = (detail[0].upper() + detail[1:] if is_prose else detail) + "."
    return Problem(rule, refusal.span, sentences(cause, hint), rule.severity)


def with_look_alike(problem: Problem, text: ScriptText) -> Problem:
    """Text pasted from a PDF or a web page has characters that the drive takes for letters."""
    line = problem.span.line
    if problem.rule not in (syntax.INVALID, syntax.INDENTATION, language.UNDEFINED_NAME):
        return problem
    for token in text.tokens_in(Span(line, 0, line + 1, 0)):
        if token.kind == "NAME" and (found := _LOOK_ALIKE.search(readable(str(token.value)))):
            name = f"U+{ord(found[0]):04X}, {unicodedata.name(found[0]).lower()}"
            message = f"This line has a special character ({name}). Type it again by hand."
            return problem._replace(span=token.span, message=message)
    return problem
