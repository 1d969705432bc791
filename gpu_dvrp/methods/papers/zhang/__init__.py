"""ESS-PSO, of Zhang et al."""
