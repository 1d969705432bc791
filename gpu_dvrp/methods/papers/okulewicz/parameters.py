"""The parameters of 2MPSO, and the iterations that they give its phases."""

from dataclasses import dataclass

from gpu_dvrp.methods.base import Parameters, parameter

ITERATIONS = {1: 63, 2: 50, 3: 50}  # of the first phase, by variant


@dataclass(frozen=True)
class TwoPhaseParameters(Parameters):
    variant: int = parameter(3, "1 scores clusters, 2 routes, 3 routes of 3 clusters each", 1, 3)
    swarms: int = parameter(8, "independent swarms", 1, 4096)
    particles: int = parameter(40, "particles in a swarm", 1, 4096)
    inertia: float = parameter(0.63, "the share of its velocity that a particle keeps")
    own: float = parameter(2.2, "pull towards a particle's own best", 0, 4)
    social: float = parameter(0.6, "pull towards its neighbours' best", 0, 4)
    neighbours: float = parameter(20.0, "particles that each one hears, on average", 0, 4096)
    spare_vehicles: int = parameter(4, "vehicles beyond the spanning forest's count", 0, 1000)
    second_phase: float = parameter(0.24, "second-phase iterations for each of the first", 0, 10)
    radius: float = parameter(1.0, "scales how widely particles start around the last best", 0, 100)
    tree: bool = parameter(True, "start from the capacitated spanning forest")
    phase1: bool = parameter(True, "search cluster centres; without it, take the forest's trees")
    phase2: bool = parameter(True, "search the order of each route")
    ends_early: bool = parameter(False, "repair against the closing time less the margin (eq. 9)")

    def second_phase_iterations(self, iterations: int) -> int:
        """The iterations of the second phase, for so many of the first."""
        return max(round(iterations * self.second_phase), 1)
