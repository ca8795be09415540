"""What a Python function does, as far as its code shows."""

import ast
import dis
import inspect
import sys
import sysconfig
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any

_GROWING = {"append", "extend", "add", "update", "insert", "setdefault"}
_REBINDING = {"STORE_DEREF", "STORE_GLOBAL", "STORE_ATTR"}


def is_installed(thing: Any) -> bool:
    """Tell a library's function or class, known by its name, from the user's own."""
    module = sys.modules.get(getattr(thing, "__module__", None) or "")
    if module is None or module.__name__ == "__main__":
        return False
    path = getattr(module, "__file__", None) or ""
    return (
        module.__name__.partition(".")[0] == "skmeta"
        or "-packages" in path
        or path.startswith(sysconfig.get_path("stdlib"))
    )


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def names_read(code: CodeType) -> set[str]:
    return {step.argval for step in _instructions(code) if step.opname == "LOAD_GLOBAL"}


def without_state(variables: dict[str, Any], code: CodeType) -> dict[str, Any]:
    """Leave out what the code itself changes, such as a counter or a log of its calls."""
    steps = list(_instructions(code))
    changed = set()
    for index, step in enumerate(steps):
        if step.opname in _REBINDING:
            changed.add(step.argval)
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD") and step.argval in _GROWING:
            changed.add(steps[index - 1].argval)
        elif step.opname == "STORE_SUBSCR":
            changed.add(steps[index - 2].argval)  # name[key] = ...
        elif step.opname == "COPY" and step.arg == 2 and steps[index - 1].opname != "COPY":
            changed.add(steps[index - 2].argval)  # name[key] += ...
    return {name: value for name, value in variables.items() if name not in changed}


def code_summary(code: CodeType) -> list[Any]:
    constants = [code_summary(c) if isinstance(c, CodeType) else c for c in code.co_consts]
    return [code.co_code, code.co_names, constants]


def source_summary(function: FunctionType) -> list[Any]:
    code = function.__code__
    try:
        tree = ast.parse("".join(inspect.findsource(code)[0]))
    except (OSError, SyntaxError):
        return code_summary(code)
    found = [
        ast.unparse(node)
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef | ast.Lambda)
        and code.co_firstlineno
        in [part.lineno for part in [node, *getattr(node, "decorator_list", [])]]
    ]
    return found or code_summary(code)
