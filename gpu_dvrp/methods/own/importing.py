"""Find the class that `module:Class` names.

Importing runs code, so the text must come from the user, and never from a result or a journal.
"""

import importlib
import inspect
import os
import sys
from typing import Any

from gpu_dvrp.methods import method_named
from gpu_dvrp.model.errors import InputError


def method_source(method: Any) -> Any:
    """The class for a `module:Class`. A built-in method's name or an object stays as it is."""
    if not isinstance(method, str):
        return method
    if ":" not in method:
        return method_named(method).name
    module, _, name = method.partition(":")
    module = module.removesuffix(".py")
    if not all(part.isidentifier() for part in [*module.split("."), name]):
        raise InputError(f"a method of your own is named as module:Class, not as {method!r}")
    found = _imported(module)
    if not inspect.isclass(kind := getattr(found, name, None)):
        raise InputError(f"{getattr(found, '__file__', None) or module} has no class {name}")
    return kind


def _imported(module: str) -> Any:
    """The current folder is searched first for this import, and last for those that follow."""
    folder = os.getcwd()
    sys.path.insert(0, folder)
    importlib.invalidate_caches()  # the file may be newer than this process
    try:
        return importlib.import_module(module)
    except Exception as error:  # the user's code may raise anything
        if isinstance(error, ModuleNotFoundError) and f"{module}.".startswith(f"{error.name}."):
            raise InputError(
                f"there is no module {module} in the current folder, and none is installed"
            ) from None
        raise InputError(f"{module} cannot be imported: {type(error).__name__}: {error}") from error
    finally:
        sys.path.remove(folder)
        if folder not in sys.path:
            sys.path.append(folder)
