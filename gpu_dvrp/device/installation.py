"""Advice on installing the GPU packages, from the versions of those that are installed.

Nothing here imports them, so the advice is there also when importing them fails. The driver is not
asked: `nvidia-smi` shows the newest CUDA that it can run, not the one that the packages are for.
"""

import re
from importlib import metadata

Version = tuple[int, ...]

CUPY = {12: "cupy-cuda12x", 13: "cupy-cuda13x"}
RUNTIME = {12: "nvidia-cuda-runtime-cu12", 13: "nvidia-cuda-runtime"}
COMPILER = {12: "nvidia-cuda-nvcc-cu12", 13: "nvidia-nvvm"}  # the packages that hold NVVM
LINKER = {12: "nvidia-nvjitlink-cu12", 13: "nvidia-nvjitlink"}
OLDEST_LINKER = (12, 8)
BINDINGS_FOR_CORE_1_3 = {12: (12, 9, 8), 13: (13, 5, 0)}  # the oldest that cuda-core 1.3 accepts


def how_to_get_cuda() -> str:
    """What to tell a user for whom CUDA cannot be used, ending in a pip command."""
    needs = "It needs an NVIDIA GPU and its driver."
    if conflict := known_conflict():
        return f"{needs} {conflict}"
    if cuda := installed_cuda():
        return (
            f"{needs} The packages here are for CUDA {cuda}, so the extra must be too."
            f' In a clone of this project: pip install ".[cu{cuda}]"'
        )
    return (
        f"{needs} It also needs the extra cu12, or cu13 with a driver of version 580 or later."
        ' In a clone of this project: pip install ".[cu12]"'
    )


def installed_cuda() -> int | None:
    """The CUDA, 12 or 13, that the installed packages are for, or None if they do not say.

    CuPy decides first, since a second CuPy would overwrite it. NVIDIA's libraries come last,
    since those of both versions can be installed side by side.
    """
    cupys = [cuda for cuda, name in CUPY.items() if _version(name)]
    if len(cupys) == 1:
        return cupys[0]
    runtimes = [cuda for cuda, name in RUNTIME.items() if _version(name)]
    return _cuda_of_bindings() or max(runtimes, default=None)


def known_conflict() -> str | None:
    """A mix of installed packages that is known to fail, with the pip command that repairs it."""
    return _two_cupys() or _numpy_too_new() or _numba_too_new() or _core_too_new() or _old_linker()


def _two_cupys() -> str | None:
    cupys = [name for name in ("cupy", *CUPY.values()) if _version(name)]
    if len(cupys) < 2:
        return None
    wanted = CUPY[installed_cuda() or 12]
    return (
        f"{' and '.join(cupys)} overwrite each other's files. To repair it, run"
        f' pip uninstall -y {" ".join(cupys)}, and then pip install "{wanted}<14.3"'
    )


def _numpy_too_new() -> str | None:
    if _version("numba-cuda") and _version("numpy") >= (2, 5):
        return _repair(f"{_named('numba-cuda')} fails with {_named('numpy')}", "numpy<2.5")
    return None


def _numba_too_new() -> str | None:
    if () < _version("numba-cuda") < (0, 30, 4) and _version("numba") >= (0, 66):
        return _repair(f"{_named('numba-cuda')} fails with {_named('numba')}", "numba<0.66")
    return None


def _core_too_new() -> str | None:
    cuda = _cuda_of_bindings()
    if cuda is None or _version("cuda-bindings") >= BINDINGS_FOR_CORE_1_3[cuda]:
        return None
    if _version("cuda-core") < (1, 3):
        return None
    return _repair(f"{_named('cuda-core')} refuses {_named('cuda-bindings')}", "cuda-core<1.3")


def _old_linker() -> str | None:
    """The remedy moves the compiler where it can, because PyTorch pins the linker."""
    cuda = _cuda_of_bindings()  # it chooses which CUDA's libraries are loaded
    if cuda is None:
        return None
    compiler, linker = COMPILER[cuda], LINKER[cuda]
    release = _version(linker)[:2]
    if not release or release >= _version(compiler)[:2]:
        return None
    problem = f"The linker, {_named(linker)}, cannot read the output of {_named(compiler)}"
    if release < OLDEST_LINKER:
        return _repair(problem, *(_of_release(name, OLDEST_LINKER) for name in (compiler, linker)))
    return _repair(problem, _of_release(compiler, release))


def _cuda_of_bindings() -> int | None:
    return next((cuda for cuda in CUPY if _version("cuda-bindings")[:1] == (cuda,)), None)


def _version(package: str) -> Version:
    """The leading numbers of a package's version; empty if it is not installed."""
    try:
        numbers = re.match(r"\d+(\.\d+)*", metadata.version(package) or "")
    except metadata.PackageNotFoundError:
        return ()
    return tuple(map(int, numbers[0].split("."))) if numbers else ()


def _named(package: str) -> str:
    return f"{package} {metadata.version(package)}"


def _of_release(package: str, release: Version) -> str:
    return f"{package}=={'.'.join(map(str, release))}.*"


def _repair(problem: str, *requirements: str) -> str:
    quoted = " ".join(f'"{requirement}"' for requirement in requirements)
    return f"{problem}. To repair it: pip install {quoted}"
