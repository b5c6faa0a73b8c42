"""Compile an XForm's expressions for lxml."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

from lxml import etree

from hiddenpop.collect.questionnaire.functions import CORE, PURE, STATEFUL, days

interview: ContextVar[Any] = ContextVar("interview")  # the one whose expressions are being evaluated

_QUOTED = re.compile(r"""('[^']*'|"[^"]*")""")
_CALL = re.compile(r"(?<![\w.-])(?:jr:)?([A-Za-z][\w:-]*)\s*\(")
_OPERATORS = ("and", "or", "div", "mod", "current", "instance")


def _extension(name: str) -> Callable[..., Any]:
    if name in PURE:
        return lambda _, *arguments: PURE[name](*arguments)
    return lambda _, *arguments: getattr(interview.get(), name.replace("-", "_"))(*arguments)


_EXTENSIONS = {(None, f"odk-{name}"): _extension(name) for name in (*PURE, *STATEFUL)}


def _known(name: str) -> bool:
    return name in CORE or name in PURE or name in STATEFUL or name in _OPERATORS


def faults(source: str) -> list[str]:
    """What stops an XLSForm cell's expression from running."""
    if unknown := [name for name in _CALL.findall(_QUOTED.sub("''", source)) if not _known(name)]:
        return [f"the function {name}() is not supported" for name in dict.fromkeys(unknown)]
    try:
        compile_expression(re.sub(r"\$\{[^}]*\}", " /data/x ", source.translate(str.maketrans("‘’“”", "''\"\""))))
    except (etree.XPathSyntaxError, ValueError):
        return ["the expression cannot be read"]
    return []


def compile_expression(source: str) -> etree.XPath:
    """The root, current() and instance() become variables, so that they mean the same inside a choice filter."""
    parts = _QUOTED.split(source)
    for index, part in enumerate(parts):
        if index % 2:
            parts[index] = str(days(part[1:-1])) if re.fullmatch(r".\d{4}-\d\d-\d\d.", part) else part
            continue
        part = re.sub(r"(?<![\w.)\]*/])/data(?![\w.-])", "$root", part)
        part = re.sub(r"\bcurrent\s*\(\s*\)", "$current", part)
        parts[index] = _CALL.sub(
            lambda call: f"odk-{call[1]}(" if (None, f"odk-{call[1]}") in _EXTENSIONS else call[0], part
        )
    joined = re.sub(r"""\binstance\s*\(\s*('[^']*'|"[^"]*")\s*\)""", r"$model/instance[@id=\1]", "".join(parts))
    return etree.XPath(joined.replace("odk-position()", "position()"), extensions=_EXTENSIONS, smart_strings=False)
