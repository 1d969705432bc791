import numpy as np
import pytest

from tests import virtual_gpu


@pytest.fixture
def cupy(request, monkeypatch):
    """CuPy. Its sorts are Thrust's machine code, so on the virtual GPU NumPy's stand in."""
    import cupy

    def by_numpy(function):
        def sort(array, **options):
            copies = virtual_gpu.install().copies_to_host
            found = function(array.get(), **options)
            copies.pop()  # CuPy's own sort makes none
            return tuple(map(cupy.asarray, found)) if type(found) is tuple else cupy.asarray(found)

        return sort

    for name in ("argsort", "unique") if request.config.option.virtual_gpu else ():
        monkeypatch.setattr(cupy, name, by_numpy(getattr(np, name)))
    return cupy
