"""A problem's group-partially-separable structure.

Group i has the value g_i(a_i) / scale_i, where a = linear·x − constants + weights·elements(x).
The objective is the sum of its groups plus ½xᵀ·quadratic·x; each constraint is one group.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import casadi
import numpy as np
from scipy.sparse import csr_array

from cutebench.problems.compiled.frame import Frame
from cutebench.problems.problem import Vector
from cutebench.problems.sparse import Indices, joined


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

    def only(self, rows: Any) -> "Family":
        return Family(self.formulas, self.members[rows], self.inputs[rows], self.parameters[rows])


@dataclass(frozen=True)
class Part:
    """Some of the groups, numbered afresh, with the elements that they use."""

    linear: csr_array
    constants: Vector
    weights: csr_array  # its columns are the members of `elements`, family after family
    scales: Vector
    elements: list[Family]
    groups: list[Family]

    @cached_property
    def is_nonlinear(self) -> Any:
        """For each group, whether it has a function of its own."""
        flags = np.zeros(self.scales.size, dtype=bool)
        flags[joined([family.members for family in self.groups])] = True
        return flags

    def nonlinear_pattern(self, free: Indices) -> csr_array:
        """Which of the free variables each of those groups depends on."""
        inputs = joined([family.inputs.ravel() for family in self.elements])
        widths = joined(
            [np.full(each.members.size, each.inputs.shape[1]) for each in self.elements]
        )
        by_element = (np.ones(inputs.size), inputs, np.append(0, np.cumsum(widths)))
        variables = csr_array(by_element, shape=(widths.size, self.linear.shape[1]))
        linear, weights = (each[self.is_nonlinear] for each in (self.linear, self.weights))
        linear.data, weights.data = np.ones(linear.nnz), np.ones(weights.nnz)
        return csr_array(linear + weights @ variables)[:, free]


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

    @cached_property
    def parts(self) -> tuple[Part, Part]:
        """The objective's groups, and the constraints'."""
        return self._part(self.objective_groups), self._part(self.constraint_groups)

    def _part(self, chosen: Indices) -> Part:
        weights = self.weights[chosen]
        elements = _restricted(self.elements, weights.indices)
        renumbered = np.zeros(self.scales.size, dtype=int)
        renumbered[chosen] = np.arange(chosen.size)
        return Part(
            linear=self.linear[chosen],
            constants=self.constants[chosen],
            weights=weights[:, joined([family.members for family in elements])],
            scales=self.scales[chosen],
            elements=elements,
            groups=[
                replace(each, members=renumbered[each.members], inputs=renumbered[each.inputs])
                for each in _restricted(self.groups, chosen)
            ],
        )

    def linearity(self) -> dict[str, Any]:
        """The Problem's fields that say what is linear: a group with no function and no element."""
        linear = np.diff(self.weights.indptr) == 0
        for family in self.groups:
            linear[family.members] = False
        flat = linear[self.objective_groups].all() and not self.quadratic.nnz
        return {"linear": linear[self.constraint_groups], "linear_objective": bool(flat)}


def _restricted(families: list[Family], wanted: Indices) -> list[Family]:
    masks = [(family, np.isin(family.members, wanted)) for family in families]
    return [family.only(mask) for family, mask in masks if mask.any()]
