"""Stochastic optimal control: from an SDE and a cost to a feedback policy, its cost, and code to deploy.

    result = costate.solve("pendulum.toml", set={"sigma": 0.5})
    u = result.policy(0.5, [3.0, 0.1])
    costate.export(result, "policy.c")
"""

from ._commands import check, export, simulate, solve
from ._errors import CostateError, CostateWarning, InputError, SolveError
from ._linear import linear_quadratic
from ._policy import Policy, load
from ._results import Constraint, Estimate, Gains, Gap, History, Optimum, Paths, Result, Simulation, Stop

__all__ = [
    "Constraint", "CostateError", "CostateWarning", "Estimate", "Gains", "Gap", "History", "InputError", "Optimum", "Paths",
    "Policy", "Result", "Simulation", "SolveError", "Stop", "check", "export", "linear_quadratic", "load", "simulate", "solve",
]
