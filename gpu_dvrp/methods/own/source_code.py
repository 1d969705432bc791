"""Look at the code of a user's method: whether it has changed, and where it failed."""

import ast
import inspect
import sys
import traceback
from functools import lru_cache
from hashlib import sha256
from pathlib import Path
from typing import Any


@lru_cache(64)
def code_digest(kind: type) -> str | None:
    """A digest of a class and of what it uses in its file, or None if it has no file.

    Comments, layout and the rest of the file, such as the script of a study, do not count.
    """
    try:
        statements = ast.parse(inspect.getsource(sys.modules[kind.__module__])).body
    except (KeyError, OSError, SyntaxError, TypeError):
        return None
    names, used = {kind.__qualname__.split(".")[0]}, list[ast.stmt]()
    while len(found := [own for own in statements if _defined_by(own) & names]) > len(used):
        used = found
        names |= {name for own in used for name in _names_in(own)}
    return sha256("\n".join(map(ast.unparse, used)).encode()).hexdigest()[:16] if used else None


def _defined_by(statement: ast.stmt) -> set[str]:
    if isinstance(statement, ast.ClassDef | ast.FunctionDef):
        return {statement.name}
    if isinstance(statement, ast.Assign):
        return {name for target in statement.targets for name in _names_in(target)}
    return _names_in(statement.target) if isinstance(statement, ast.AnnAssign) else set()


def _names_in(node: ast.AST) -> set[str]:
    return {own.id for own in ast.walk(node) if isinstance(own, ast.Name)}


def place_of(error: Exception, target: Any) -> str | None:
    """The last line that an error passed in the file of a method's `plan`."""
    file = getattr(getattr(target.plan, "__code__", None), "co_filename", None)
    frames = [own for own in traceback.extract_tb(error.__traceback__) if own.filename == file]
    return f"{Path(frames[-1].filename).name}, line {frames[-1].lineno}" if frames else None
