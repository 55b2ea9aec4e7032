"""What Gilbert's method does, with safeguards, in the place of each printed formula."""

from cutebench.methods.safeguards.hessians import reduced_hessian
from cutebench.methods.safeguards.options import EqualityOptions
from cutebench.methods.safeguards.penalty import PenaltySearch
from cutebench.numerics.arrays import Vector, norm
from cutebench.numerics.equality import Iterate, Model


class GuardedRules(PenaltySearch):
    most_pieces = 6

    def __init__(self, model: Model, y: Iterate, options: EqualityOptions, share: float) -> None:
        super().__init__(model, y, options, share)
        limited = options.has("limited")
        self.hessian = reduced_hessian(model, options, scaled=True, limited=limited)

    def suffices(self, at: Iterate) -> bool:
        return self.weight >= norm(at.multipliers)

    def bounded(self, step: Vector) -> Vector:
        return self.radius.shorten(step)
