"""`write_problems` for the rich route model. A plain day neither runs nor compiles it."""

from cuda_kernels.runtime.binding import kernel_with
from cuda_kernels.simulation.packing import rich_model
from cuda_kernels.simulation.packing.writing import write_problems

write_rich_problems = kernel_with(
    write_problems, "model", rich_model, "write_rich_problems", __name__
)
