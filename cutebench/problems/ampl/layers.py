"""Functions of inner values, which are computed level by level and joined by the chain rule."""

from collections import defaultdict
from collections.abc import Callable
from functools import cache
from typing import cast

import casadi
import numpy as np
from scipy.sparse import csr_array

from cutebench.problems.ampl.elements import structure_of
from cutebench.problems.ampl.separation import Separation
from cutebench.problems.ampl.symbols import as_symbols
from cutebench.problems.arguments import as_vector
from cutebench.problems.compiled.build import compile_problem
from cutebench.problems.compiled.structure import Structure
from cutebench.problems.problem import Hessian, HessianProduct, Problem, Vector
from cutebench.problems.python.custom import from_casadi
from cutebench.problems.sparse import Indices

Matrices = Callable[[Problem], csr_array]  # a layer's Jacobian at some point, or its pattern


class Layers:
    """u holds x and then the inner values. Each layer is a problem in u, whose constraints are
    some of those values; the constraints of the last are the functions themselves."""

    def __init__(self, parts: Separation) -> None:
        self._n, self._width = parts.n, parts.n + len(parts.levels)
        self._inner: list[tuple[Problem, Indices]] = []
        self._reach = np.ones(self._width)  # at most so many variables move each entry of u
        self.hessian_size = 0
        if parts.whole:
            u = casadi.SX.sym("u", self._width)
            values = as_symbols(parts.whole.values(), casadi.vertsplit(u))
            whole = from_casadi(u, np.zeros(self._width), 0, values)
            self._inner.append((whole, np.array(list(parts.whole))))
        by_level, curved = defaultdict(list), set(parts.whole)
        for place, each in parts.inner.items():  # each comes after its inputs
            by_level[parts.levels[place]].append(place)
            self._reach[place] = min(self._n, self._reach[list(set(each.inputs()))].sum())
            if each.elements or not curved.isdisjoint(each.inputs()):
                curved.add(place)
        for _, places in sorted(by_level.items()):
            structure = structure_of(self._width, [parts.inner[place] for place in places])
            self._inner.append((self._compiled(structure), np.array(places)))
        self._last = self._compiled(structure_of(self._width, parts.sums))
        flat = (not each.elements and curved.isdisjoint(each.inputs()) for each in parts.sums)
        self.linear = np.fromiter(flat, dtype=bool)

    def _compiled(self, structure: Structure) -> Problem:
        for family in structure.elements:
            reach, formulas = self._reach[family.inputs], family.formulas
            filled = reach[:, formulas.hessian_rows] * reach[:, formulas.hessian_columns]
            self.hessian_size += int(filled.sum())
        return compile_problem(structure, "layer", "ampl")

    def prepare(self, name: str) -> None:
        for layer in (self._last, *(layer for layer, _ in self._inner)):
            layer.prepare(name)

    def values(self, x: Vector) -> Vector:
        return self._last.constraints(self._extended(x))

    def jacobian(self, x: Vector) -> csr_array:
        u = self._extended(x)
        return self._pulled_back(lambda layer: layer.jacobian(u))

    def jacobian_pattern(self) -> csr_array:
        return self._pulled_back(lambda layer: layer.jacobian_pattern())

    def hessian(self, x: Vector, multipliers: Vector) -> csr_array:
        """Of multipliersᵀ·values."""
        u = self._extended(x)
        jacobian = cache(lambda layer: layer.jacobian(u))
        weights = self._weights(jacobian, multipliers)
        curvatures = [cast(Hessian, layer.hessian)(u, w, 0.0) for layer, w in weights]
        return self._sandwiched(jacobian, curvatures)

    def hessian_pattern(self) -> csr_array:
        layers = (self._last, *(layer for layer, _ in self._inner))
        patterns = [layer.hessian_pattern() for layer in layers]
        return self._sandwiched(lambda layer: layer.jacobian_pattern(), patterns)

    def hessian_product(self, x: Vector, multipliers: Vector, v: Vector) -> Vector:
        u, step = self._extended(x), self._padded(v, "v")
        jacobian = cache(lambda layer: layer.jacobian(u))
        for layer, places in self._inner:
            step[places] = jacobian(layer) @ step
        product = np.zeros(self._width)
        for layer, weights in self._weights(jacobian, multipliers):
            product += cast(HessianProduct, layer.hessian_product)(u, weights, step, 0.0)
        return self._swept_back(jacobian, product)[: self._n]

    def _padded(self, vector: Vector, name: str) -> Vector:
        return np.concatenate([as_vector(vector, self._n, name), np.zeros(self._width - self._n)])

    def _extended(self, x: Vector) -> Vector:
        u = self._padded(x, "x")
        for layer, places in self._inner:
            u[places] = layer.constraints(u)
        return u

    def _swept_back(self, jacobian: Matrices, slopes: Vector) -> Vector:
        """From the partial derivatives by the entries of u, to the total ones."""
        for layer, places in reversed(self._inner):
            slopes = slopes + jacobian(layer).T @ slopes[places]
        return slopes

    def _weights(self, jacobian: Matrices, multipliers: Vector) -> list[tuple[Problem, Vector]]:
        """Each layer with its own multipliers."""
        slopes = self._swept_back(jacobian, jacobian(self._last).T @ multipliers)
        return [(self._last, multipliers), *((layer, slopes[at]) for layer, at in self._inner)]

    def _pulled_back(self, jacobian: Matrices) -> csr_array:
        matrix = jacobian(self._last)
        for layer, places in reversed(self._inner):
            matrix = matrix + matrix[:, places] @ jacobian(layer)
        return matrix[:, : self._n]

    def _sandwiched(self, jacobian: Matrices, curvatures: list[csr_array]) -> csr_array:
        """(∂u/∂x)ᵀ·Σ curvatures·(∂u/∂x)."""
        slopes = self._placing(np.arange(self._n))
        for layer, places in self._inner:
            slopes = slopes + self._placing(places) @ (jacobian(layer) @ slopes)
        return csr_array(slopes.T) @ (sum(curvatures[1:], curvatures[0]) @ slopes)

    def _placing(self, places: Indices) -> csr_array:
        entries = np.ones(places.size), (places, np.arange(places.size))
        return csr_array(entries, (self._width, places.size))
