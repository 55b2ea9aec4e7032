"""Safeguarded steps for Yabe and Yamaki's SQP."""

from cutebench.methods.safeguards.chords import bent
from cutebench.methods.safeguards.penalty import PenaltySearch
from cutebench.numerics.arrays import norm
from cutebench.numerics.equality import Iterate
from cutebench.numerics.linesearch import Arc
from cutebench.numerics.structured import DenseRest, LimitedMemoryRest


class GuardedSteps(PenaltySearch):
    def step(self, at: Iterate, rest: DenseRest | LimitedMemoryRest) -> Iterate:
        """The search bends by a second-order correction, so that unit steps pass in the end."""
        if isinstance(rest, DenseRest):
            rest.deflates = self._options.has("deflation")
        restoration = self.radius.restoration(at, at.c)
        step = restoration + self.radius.shorten(rest.tangent_step(at, restoration))
        self.adapt(at, step)
        miss = self._model.constraints(at.x + step) - at.c - at.jacobian @ step
        correction = at.basis.restore(miss)
        curve = bent if self._options.has("chord") else Arc
        arc = curve(step, correction) if norm(correction) <= norm(step) else Arc(step)
        return self._model.linearize(self.search(at, arc).point, at)
