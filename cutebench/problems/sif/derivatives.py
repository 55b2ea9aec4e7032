"""Chooses between a file's own derivatives and automatic ones.

The file's settle what holds at kinks and singular points, so they are used unless they are wrong.
"""

import casadi
import numpy as np

from cutebench.problems.compiled.structure import Formulas
from cutebench.problems.problem import Vector
from cutebench.problems.sif.functions import Written

SAMPLES = 6
AGREEMENT = 1e-5  # files round the constants in their derivatives


def formulas(
    written: Written, inputs: Vector, parameters: Vector, group: bool
) -> tuple[Formulas, bool]:
    """And whether the file's gradient is wrong. The arrays have a row for each member, at x0."""
    random = np.random.RandomState(0)
    members = random.randint(len(inputs), size=SAMPLES)
    near = inputs[members] + random.uniform(0.02, 0.4, inputs[members].shape) * (
        np.abs(inputs[members]) + 0.1
    )
    symbols = [written.variables, written.parameters]

    def agree(given: casadi.SX, true: casadi.SX) -> bool:
        if written.kinked:  # automatic derivatives of a branch that is not taken can be NaN
            return True
        both = casadi.Function(
            "both", symbols, [casadi.densify(casadi.vec(each)) for each in (given, true)]
        )
        ours, theirs = (each.full() for each in both.map(SAMPLES)(near.T, parameters[members].T))
        with np.errstate(all="ignore"):
            return not (
                np.abs(ours - theirs) > AGREEMENT * np.abs(theirs).max(axis=0) + 1e-12
            ).any()

    hessian, gradient = casadi.hessian(written.value, written.variables)
    wrong = written.gradient is not None and not agree(written.gradient, gradient)
    if written.gradient is not None and not wrong:
        gradient = written.gradient
    if written.hessian is not None and agree(written.hessian, hessian):
        hessian = written.hessian
    return Formulas.of(
        written.variables, written.parameters, written.value, gradient, hessian, group
    ), wrong
