"""The advice for each set of installed packages, and our bounds beside the sets that users have."""

import tomllib
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from gpu_dvrp.device.installation import how_to_get_cuda, installed_cuda, known_conflict
from tests.environments.check_pins import read_pins, replaced

ROOT = Path(__file__).parents[2]
CUDA_OF = {"colab": 12, "kaggle": 12, "torch": 12, "colab-cu13": 13}
PINS = {name: read_pins(ROOT / "tests" / "environments" / f"{name}.txt") for name in CUDA_OF}


@pytest.fixture
def install(monkeypatch):
    """Make the given packages the only ones that are installed."""

    def only(packages):
        def version(name):
            if name not in packages:
                raise metadata.PackageNotFoundError(name)
            return packages[name]

        monkeypatch.setattr(metadata, "version", version)

    return only


@pytest.mark.parametrize("name", PINS)
def test_the_installed_packages_choose_the_extra(install, name):
    install(PINS[name])
    assert known_conflict() is None
    assert how_to_get_cuda().endswith(f'pip install ".[cu{CUDA_OF[name]}]"')


def test_without_cuda_packages_both_extras_are_offered(install):
    install({"numpy": "2.5.0", "numba": "0.68.1"})
    assert known_conflict() is None
    assert "cu13" in how_to_get_cuda()
    assert how_to_get_cuda().endswith('pip install ".[cu12]"')


@pytest.mark.parametrize(
    ("packages", "cuda"),
    [
        ({"cupy-cuda12x": "14.0.1", "cuda-bindings": "13.0.3"}, 12),
        ({"cuda-bindings": "12.9.4", "nvidia-cuda-runtime": "13.0.96"}, 12),
        ({"nvidia-cuda-runtime-cu12": "12.8.90"}, 12),
        ({"nvidia-cuda-runtime-cu12": "12.8.90", "nvidia-cuda-runtime": "13.0.96"}, 13),
        ({"cuda-bindings": "13.1.0rc1+local"}, 13),
        ({"cuda-bindings": "11.8.7"}, None),
        ({"cuda-bindings": "unknown"}, None),
        ({"cuda-bindings": None}, None),  # what an interrupted install leaves
    ],
)
def test_cupy_decides_and_then_the_bindings_and_then_the_libraries(install, packages, cuda):
    install(packages)
    assert installed_cuda() == cuda
    assert known_conflict() is None


@pytest.mark.parametrize(
    ("name", "changes", "remedy"),
    [
        ("torch", {"nvidia-cuda-nvcc-cu12": "12.9.86"}, '"nvidia-cuda-nvcc-cu12==12.8.*"'),
        ("colab-cu13", {"nvidia-nvvm": "13.5.79"}, '"nvidia-nvvm==13.0.*"'),
        (
            "colab",
            {"nvidia-nvjitlink-cu12": "12.6.85"},
            '"nvidia-cuda-nvcc-cu12==12.8.*" "nvidia-nvjitlink-cu12==12.8.*"',
        ),
        ("colab", {"cuda-core": "1.3.1"}, '"cuda-core<1.3"'),
        ("colab-cu13", {"cuda-core": "1.3.1"}, '"cuda-core<1.3"'),
        ("kaggle", {"numba": "0.66.0"}, '"numba<0.66"'),
        ("colab-cu13", {"numba": "0.68.1", "numba-cuda": "0.30.3"}, '"numba<0.66"'),
        ("colab", {"numpy": "2.5.0"}, '"numpy<2.5"'),
        ("colab", {"cupy-cuda13x": "14.2.0"}, '"cupy-cuda12x<14.3"'),
    ],
)
def test_a_conflict_names_the_package_and_ends_in_its_remedy(install, name, changes, remedy):
    install(PINS[name] | changes)
    assert all(package in known_conflict() for package in changes)
    assert known_conflict().endswith(f"pip install {remedy}")
    assert how_to_get_cuda().endswith(known_conflict())


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("colab", {"nvidia-nvjitlink-cu12": "12.9.86"}),
        ("colab", {"nvidia-nvjitlink-cu12": "12.8.61"}),
        ("kaggle", {"numba": "0.65.1"}),
        ("colab-cu13", {"numba": "0.68.1", "numba-cuda": "0.30.4"}),
        ("colab", {"cuda-core": "1.3.1", "cuda-bindings": "12.9.11"}),
        ("colab-cu13", {"nvidia-nvjitlink-cu12": "12.8.93"}),  # not the linker that is loaded
    ],
)
def test_a_harmless_mix_is_no_conflict(install, name, changes):
    install(PINS[name] | changes)
    assert known_conflict() is None


@pytest.mark.parametrize("name", PINS)
def test_our_bounds_allow_every_pin(name):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extra = project["optional-dependencies"][f"cu{CUDA_OF[name]}"]
    pinned = [r for r in map(Requirement, project["dependencies"] + extra) if r.name in PINS[name]]
    assert pinned
    for requirement in pinned:
        assert PINS[name][requirement.name] in requirement.specifier, requirement


def test_a_replaced_pin_is_reported(install):
    install({"numba": "0.68.1", "rich": "13.9.4"})
    assert replaced({"numba": "0.60.0", "rich": "13.9.4", "xlrd": "2.0.2"}) == [
        "numba 0.60.0 was replaced by 0.68.1",
        "xlrd 2.0.2 was replaced by nothing",
    ]
