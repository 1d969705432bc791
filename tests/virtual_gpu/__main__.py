"""The gpu-dvrp command on the virtual GPU: python -m tests.virtual_gpu solve FILE --backend cuda"""

from gpu_dvrp.cli import main
from tests.virtual_gpu import install

install()
main()
