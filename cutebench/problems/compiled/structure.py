"""A problem's group-partially-separable structure.

Group i has the value g_i(a_i) / scale_i, where a = linear·x − constants + weights·elements(x).
The objective is the sum of its groups plus ½xᵀ·quadratic·x; each constraint is one group.
"""

from dataclasses import dataclass
from typing import Any, Self

import casadi
import numpy as np
from scipy.sparse import csr_array

from cutebench.problems.compiled.frame import Frame
from cutebench.problems.problem import Vector
from cutebench.problems.sparse import Indices


@dataclass(frozen=True)
class Formulas:
    """Functions of (variables, parameters): the value, the gradient, and the Hessian's nonzeros."""

    by_order: list[casadi.Function]
    hessian_rows: list[int]
    hessian_columns: list[int]

    @classmethod
    def of(
        cls, variables: Any, parameters: Any, value: Any, gradient: Any, hessian: Any, group: bool
    ) -> Self:
        hessian = casadi.densify(hessian) if group else casadi.sparsify(hessian)
        outputs = (value, gradient, casadi.vertcat(casadi.SX(0, 1), *hessian.nonzeros()))
        functions = [
            casadi.Function("member", [variables, parameters], [casadi.densify(output)])
            for output in outputs
        ]
        return cls(functions, *hessian.sparsity().get_triplet())


@dataclass(frozen=True)
class Family:
    """The elements, or the groups, that one function evaluates."""

    formulas: Formulas
    members: Indices
    inputs: Indices  # a row for each member: the variables of an element, or the group itself
    parameters: Vector  # a row for each member


@dataclass(frozen=True)
class Structure:
    frame: Frame
    linear: csr_array
    constants: Vector
    weights: csr_array
    scales: Vector
    quadratic: csr_array
    elements: list[Family]
    groups: list[Family]  # a group in none of them has g(a) = a
    objective_groups: Indices
    constraint_groups: Indices

    def linearity(self) -> dict[str, Any]:
        """The Problem's fields that say what is linear: a group with no function and no element."""
        linear = np.diff(self.weights.indptr) == 0
        for family in self.groups:
            linear[family.members] = False
        flat = linear[self.objective_groups].all() and not self.quadratic.nnz
        return {"linear": linear[self.constraint_groups], "linear_objective": bool(flat)}
