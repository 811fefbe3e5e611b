"""Which function a phase minimises: the model's own, or that with its random effects integrated out."""

from admbpy.arrays import Floats
from admbpy.inference.objective import Objective
from admbpy.model.problem import Problem


def make_objective(
    problem: Problem,
    values: Floats,
    phase: int,
    last_phase: bool = True,
    logistic: bool = False,
    engine: str = "compiled",
) -> Objective:
    """The objective of a phase, with any active random effects integrated out."""
    joint = Objective(problem, values, phase, last_phase, logistic, engine)
    if not problem.layout.random[joint.active].any():
        return joint
    from admbpy.inference.laplace.objective import MarginalObjective

    return MarginalObjective(joint)
