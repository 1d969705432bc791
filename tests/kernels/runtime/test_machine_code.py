"""Each build, made as users get it, for four generations of GPU."""

import pytest

from cuda_kernels.runtime.builds import builds_of
from gpu_dvrp.solving.compiling import KERNELS
from tests.support import machine_code
from tests.virtual_gpu.device import ptx_path

BUILDS = [build for kernel in KERNELS.values() for build in builds_of(kernel)]
WITHOUT_BARRIERS = {"scatter", "time_plans", "time_rich_plans", "lay_out_blocks", "drive_days"}
CAP = 128  # registers of a thread
# The cap on registers makes these spill, and pays: see `bench.gpu_model speed --uncapped`, and
# with `--general` for the builds that have every constraint.
SPILLED_BYTES = {"anneal-plain": 512, "anneal-windows": 512, "evaluate-plain": 128}
SPILLED_BYTES |= {"anneal": 1280, "evaluate": 256, "propose-plain": 256, "propose-windows": 256}
# These have no cap, and spill since 255 registers are all that a thread can have.
TOO_LARGE = {"anneal_rich": 2048, "propose_rich": 2048}


@pytest.mark.virtual
@pytest.mark.parametrize("build", BUILDS, ids=lambda build: build.name)
def test_machine_code_is_parallel_in_integers_and_spills_only_where_that_pays(build):
    from cuda_kernels.runtime import cuda

    notes = ptx_path(cuda.machine_code(build, 75))
    ptx = notes.read_text()
    assert "%tid.x" in ptx
    assert ("bar.sync" in ptx or "barrier.sync" in ptx) != (build.name in WITHOUT_BARRIERS)
    assert ".f64" not in ptx
    for architecture in machine_code.ARCHITECTURES:
        code = machine_code.linked(notes.with_suffix(".ltoir").read_bytes(), architecture)
        if build.name in SPILLED_BYTES or build.variant:
            assert code.registers <= CAP
        elif build.name in TOO_LARGE:  # their spills must not come from a cap
            assert code.registers > CAP
        assert code.spilled_bytes <= (SPILLED_BYTES | TOO_LARGE).get(build.name, 0)
