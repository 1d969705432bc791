"""The search's kernels on the rich route model. A plain problem neither runs nor compiles them."""

from cuda_kernels.search import rich_model
from cuda_kernels.search.annealing import anneal
from cuda_kernels.search.merging import merge, propose
from cuda_kernels.search.route_model import with_model

anneal_rich = with_model(anneal, rich_model, "anneal_rich", __name__)
propose_rich = with_model(propose, rich_model, "propose_rich", __name__)
merge_rich = with_model(merge, rich_model, "merge_rich", __name__)
