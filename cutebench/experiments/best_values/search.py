"""One round of the search on one problem."""

import warnings
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import cycle
from time import process_time

import msgspec
import numpy as np
from threadpoolctl import threadpool_limits

from cutebench.errors import InputError
from cutebench.experiments.best_values import starts
from cutebench.experiments.best_values.polish import polished
from cutebench.judging.best import is_above
from cutebench.judging.classify.kind import kind_of
from cutebench.judging.kkt.common_test import Judge
from cutebench.methods.interface import MonitoredProblem, Stop
from cutebench.methods.registry import PAPERS, PEERS, resolve
from cutebench.numerics.arrays import Vector, largest
from cutebench.problems.loading import load
from cutebench.problems.problem import Problem
from cutebench.specs import Spec

TOL, TIGHT = 1e-6, 1e-8
NEARLY_FEASIBLE, NO_FLOOR = 1e-4, -1e9
ZERO = 1e-14  # a sum of squares that no start can improve on
TINY = 50  # variables and constraints, past which one step of some methods takes minutes
LARGE = 500  # variables, past which only the sparse methods run
IPOPT, SLSQP = "ipopt:bound_relax_factor=0,mu_strategy=adaptive", "scipy-slsqp"
LEAST_SQUARES = "scipy-least-squares:x_scale=jac"
SPARSE = ("gilbert-rbfgs", "ipopt")
# For each round: the random starts, and the CPU seconds after which it ends all the same.
ROUNDS = ((0, 0.6), (12, 0.5), (40, 1.2), (150, 4), (600, 12), (2000, 36))


class Found(msgspec.Struct):
    f: float
    method: str
    start: str
    solved: bool
    x: list[float]


class State(msgspec.Struct):
    """What is known of one problem."""

    spec: str
    n: int = 0
    m: int = 0
    lowest: Found | None = None
    lowest_solved: Found | None = None
    floorless: bool = False  # f seems to fall without limit
    settled: bool = False  # no start can do better
    disagree: bool = False  # runs have ended at different values
    rounds: int = 0
    improved: int = 0  # the last round that clearly did

    @property
    def best(self) -> Found | None:
        return self.lowest_solved if self.floorless else self.lowest


def searched(state: State, squares: bool = False) -> State:
    """With one more round done. `squares` says that f is a sum of squares."""
    with warnings.catch_warnings(), np.errstate(all="ignore"), threadpool_limits(1):
        warnings.simplefilter("ignore")
        (round_ := _Round(state, squares)).run()
        state.settled = round_.settled
    state.rounds += 1
    return state


class _Round:
    def __init__(self, state: State, squares: bool) -> None:
        self._state, self._squares = state, squares
        self._problem = problem = load(state.spec, "s2mpj")
        self._judge = Judge(problem, TOL)
        state.n, state.m = problem.n, problem.m
        self._count, seconds = ROUNDS[state.rounds]
        self._seconds = seconds * (6 if problem.n > LARGE else 1)

    @property
    def settled(self) -> bool:
        if not (best := self._state.best):
            return False
        at_zero = self._squares and 0 <= best.f <= ZERO
        return at_zero or self._constant or (best.solved and self._convex)

    @cached_property
    def _constant(self) -> bool:
        return self._problem.linear_objective and not self._judge.start.gradient.any()

    @cached_property
    def _convex(self) -> bool:
        """Whether it is a linear or a convex quadratic program."""
        problem = self._problem
        if problem.m and (problem.linear is None or not problem.linear.all()):
            return False
        if problem.linear_objective or not problem.hessian or problem.n > LARGE:
            return problem.linear_objective
        points = problem.x0 + np.random.RandomState(0).uniform(-3, 3, (2, problem.n))
        here, there = (problem.hessian(x, np.zeros(problem.m)).toarray() for x in points)
        constant = np.isfinite(here).all() and here.any() and np.array_equal(here, there)
        return bool(constant and np.linalg.eigvalsh(here)[0] > -1e-12 * np.abs(here).max())

    def run(self) -> None:
        state = self._state
        if not state.rounds:  # a point that was kept is measured afresh
            kept, state.lowest, state.lowest_solved = state.lowest, None, None
            if kept and len(kept.x) == state.n:
                self._offer(np.array(kept.x), kept.method, kept.start)
        if self.settled:
            return
        self._problem.hessian_pattern()  # which compiles it, before the time starts
        self._fitting((LEAST_SQUARES,))  # and so with the equations
        end = process_time() + self._seconds
        for method, start, x in self._runs():
            if process_time() > end or self.settled:
                break
            iterations = 200 * (1 + state.rounds // 2)
            self._offer(self._solve(method, x, iterations, self._seconds / 3), method, start)
        # The lowest point may be one that a limit cut short.
        for method in self._fitting(SPARSE if state.n > LARGE else (LEAST_SQUARES, SLSQP, IPOPT)):
            if (best := state.best) and not best.solved and not self.settled:
                x = self._solve(method, np.array(best.x), 20_000, self._seconds / 3)
                self._offer(x, best.method, best.start)

    def _fitting(self, methods: tuple[str, ...]) -> list[str]:
        return [each for each in methods if not resolve(each).refusal(self._posed(each))]

    def _posed(self, method: str) -> Problem:
        return self._with_residuals if method == LEAST_SQUARES else self._problem

    @cached_property
    def _with_residuals(self) -> Problem:
        """CUTEst has many sums of squares as equations too, and Gauss–Newton is far quicker."""
        problem, spec = self._problem, Spec.parse(self._state.spec)
        if problem.residuals or (problem.m and not self._constant):
            return problem
        stem = spec.name.removesuffix("LS")
        for name in [spec.name] if problem.m else sorted({stem, f"{stem}NE"} - {spec.name}):
            with suppress(InputError):
                equations = load(str(Spec(name, {**spec.options, "as": "least-squares"})), "s2mpj")
                if equations.n == problem.n:
                    return replace(equations, lower=problem.lower, upper=problem.upper)
        return problem

    def _runs(self) -> Iterator[tuple[str, str, Vector]]:
        state, problem = self._state, self._problem
        quick = self._fitting((LEAST_SQUARES, SLSQP, IPOPT, SLSQP, "scipy-lbfgsb"))
        if problem.n > LARGE or not quick:
            quick = self._fitting(SPARSE)
        if not quick:
            return
        if state.rounds == 0 and not (state.best and state.best.solved):
            for method in dict.fromkeys(quick):
                yield method, "", problem.x0
        if state.rounds in (0, 2):
            for start, x in starts.given(problem, state.spec):
                yield quick[0] if state.rounds == 0 else IPOPT, start, x
        if state.rounds > 3:  # with more time than it had before
            yield from ((method, "", problem.x0) for method in self._fitting(("ipopt",)))
        if state.rounds == 3 and problem.n + problem.m <= TINY:
            yield from ((method, "", problem.x0) for method in self._fitting((*PEERS, *PAPERS)))
        random = np.random.RandomState([zlib.crc32(state.spec.encode()), state.rounds])
        for _, method in zip(range(self._count), cycle(quick)):
            best = np.array(state.best.x) if state.best else problem.x0
            yield method, *starts.drawn(problem, best, random)

    def _solve(self, method: str, x0: Vector, max_iter: int, seconds: float) -> Vector:
        """With no counters and no test of each iterate, which would take most of the time."""
        problem, end = self._posed(method), process_time() + seconds
        last = x0 = np.clip(x0, problem.lower, problem.upper)
        calls = still = 0

        def should_stop(x: Vector, iteration: int | None = None) -> Stop | None:
            nonlocal last, calls, still
            x = np.ravel(x)
            still = still + 1 if largest((x - last) / (np.abs(x) + 1e-3)) < 1e-10 else 0
            last, calls = np.array(x), calls + 1
            ended = calls > max_iter or still > 5 or process_time() > end
            return "iteration_limit" if ended else None

        limits = {"should_stop": should_stop, "tol": TIGHT, "max_iter": max_iter}
        with suppress(Exception):  # from a wild start a method may fail in any way
            last = resolve(method).run(MonitoredProblem.of(replace(problem, x0=x0), **limits)).x
        return np.array(last, dtype=float).ravel()

    def _offer(self, x: Vector, method: str, start: str) -> None:
        state, judge = self._state, self._judge
        at, before = judge.point(x), state.best
        if not (np.isfinite(x).all() and at.infeasibility <= NEARLY_FEASIBLE):
            return
        state.disagree |= bool(before and is_above(at.f, before.f, TOL))
        if not _is_lower(at.f, state.lowest_solved) or not (feasible := polished(at)):
            return
        # At a cusp only points just outside have multipliers.
        judgement = judge.final(feasible)
        solved = judgement.solved or (feasible is not at and judge(at).solved)
        if not solved and _is_lower(feasible.f, state.lowest):
            state.floorless |= feasible.f < NO_FLOOR and not (before and before.f < NO_FLOOR / 1e3)
            state.floorless |= kind_of(judge, feasible, judgement) == "unbounded"
        found = Found(float(feasible.f), method, start, solved, feasible.x.tolist())
        if solved and _is_lower(found.f, state.lowest_solved):
            state.lowest_solved = found
        if _is_lower(found.f, state.lowest) or (solved and not _is_clearly(state.lowest, found)):
            state.lowest = state.lowest_solved if solved else found
        if state.best and (not before or is_above(before.f, state.best.f, TIGHT)):
            state.improved, state.disagree = state.rounds, state.disagree or bool(before)


def _is_lower(f: float, than: Found | None) -> bool:
    return not than or f < than.f - 1e-11 * abs(than.f) - 1e-20


def _is_clearly(lower: Found | None, than: Found) -> bool:
    return bool(lower and lower.f < than.f - 1e-9 * abs(than.f) - 1e-16)
