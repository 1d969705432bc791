"""Send a user's own method to workers that do not have its file."""

import pickle
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from types import ModuleType

from gpu_dvrp.experiments.groups import Job
from gpu_dvrp.model.errors import InputError


def packed_for_workers(job: Job) -> Job:
    """The job with its method as bytes, which the scheduler passes on unread."""
    if isinstance(job.method, str):
        return job
    import cloudpickle  # which comes with Dask

    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [m for m in _own_modules(type(job.method.target)) if m.__name__ not in registered]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return replace(job, method=job.method.name, pickled_method=cloudpickle.dumps(job.method))
    except Exception as error:  # an attribute's own code may raise anything
        raise InputError(f"{job.method} cannot be sent to the workers: {error}") from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def unpacked(job: Job) -> Job:
    if job.pickled_method is None:
        return job
    return replace(job, method=pickle.loads(job.pickled_method), pickled_method=None)


def _own_modules(kind: type) -> Iterator[ModuleType]:
    """The imported modules in a class's folder. What pip has installed, workers must have too."""
    file = getattr(sys.modules.get(kind.__module__), "__file__", None)
    folder = Path(file).parent if file else Path.cwd()  # a notebook has no file
    if not {"site-packages", "dist-packages"} & set(folder.parts):
        for name, module in list(sys.modules.items()):
            own = getattr(module, "__dict__", {}).get("__file__")
            if own and Path(own).parent == folder and module.__name__ == name:
                yield module
