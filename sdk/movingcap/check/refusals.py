"""What the drive's parser refuses, with what to write instead."""

from movingcap.check.analysis.advice import ONLY_EXTENDED, sentences
from movingcap.check.problem import Problem, readable
from movingcap.check.rules import syntax
from movingcap.check.rules.rule import Rule
from movingcap_shim.runtime.syntax import CompileError, Construct

_RULES: dict[Construct, tuple[Rule, str]] = {
    Construct.INDENTATION: (syntax.INDENTATION, ""),
    Construct.FLOAT: (syntax.FLOAT, "Use whole numbers in a smaller unit, such as ms for s."),
    Construct.F_STRING: (syntax.F_STRING, 'Use "{}".format(value).'),
    Construct.SET: (syntax.SET, "Use a tuple, a list or the keys of a dict."),
    Construct.SLICE: (syntax.SLICE, f"{ONLY_EXTENDED} Use indexes, split or a loop."),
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
