"""S-PSO-D of Jia et al., and the ant colony that they compare it with."""
