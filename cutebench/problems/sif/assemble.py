"""From a file's tables and functions to the Structure that is compiled."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from cutebench.problems.compiled.structure import Family, Structure
from cutebench.problems.sif import derivatives
from cutebench.problems.sif.cards import ELEMENTS, GROUPS, Section
from cutebench.problems.sif.faults import Fault
from cutebench.problems.sif.frame import filled, read_frame
from cutebench.problems.sif.functions import Part
from cutebench.problems.sif.tables import Data, Names, Type, Uses


def assemble(data: Data, sections: list[Section]) -> Structure:
    parts = Part(sections, ELEMENTS), Part(sections, GROUPS)
    n, count, frame = len(data.variables), len(data.groups), read_frame(data)
    senses = np.array(data.senses, dtype=str)
    objective = np.flatnonzero(senses == "N")
    weights = data.weights.matrix((count, len(data.elements)))
    quadratic = data.quadratic.matrix((n, n))
    sign = -1.0 if data.maximize else 1.0
    scales = filled(data.scales, count)
    scales[objective] *= sign
    if not (np.isfinite(scales) & (scales != 0)).all():
        raise Fault(
            f"the group '{list(data.groups)[np.argmin(np.abs(scales))]}' has no usable scale"
        )

    def families(uses: Uses, names: Names, members: Iterable[int], group: bool) -> Iterator[Family]:
        for kind, chosen in _by_type(uses, names, members, group):
            written = parts[group].written(kind)
            parameters = _given(uses.parameters, kind.parameters, chosen, names, kind).astype(float)
            inputs = np.array(chosen)[:, None]
            if not group:
                inputs = _given(uses.variables, kind.variables, chosen, names, kind)
            at_start = np.ones(inputs.shape) if group else frame.x0[inputs]
            formulas, is_wrong = derivatives.formulas(written, at_start, parameters, group)
            if is_wrong:
                data.remarks.add(
                    f"has first derivatives of {kind.name} that are not those of its function. "
                    "The true ones are used, where CUTEst would use the file's."
                )
            yield Family(formulas, np.array(chosen), inputs, parameters)

    used = np.unique(weights.indices).tolist()
    return Structure(
        frame=frame,
        linear=_combined(data.linear.matrix((count, n)), data),
        constants=filled(data.constants, count),
        weights=weights,
        scales=scales,
        quadratic=csr_array(sign * (quadratic + quadratic.T)),
        elements=list(families(data.element_uses, data.elements, used, group=False)),
        groups=list(families(data.group_uses, data.groups, range(count), group=True)),
        objective_groups=objective,
        constraint_groups=np.flatnonzero(senses != "N"),
    )


def _combined(linear: csr_array, data: Data) -> csr_array:
    """A D card makes a group's linear part from those of groups before it."""
    if not data.combinations:
        return linear
    mixing = sparse.eye_array(linear.shape[0], format="lil")
    for group, other, factor in data.combinations:
        mixing[[group]] += factor * mixing[[other]]
    return csr_array(mixing.tocsr() @ linear)


def _by_type(
    uses: Uses, names: Names, members: Iterable[int], group: bool
) -> Iterator[tuple[Type, list[int]]]:
    found = defaultdict(list)
    for member in members:
        if kind := uses.type_of.get(member, uses.default):
            found[kind.name].append(member)
        elif not group:
            raise Fault(f"the element '{list(names)[member]}' has no type")
    known = {n for kind in uses.types.values() for n in (*kind.variables, *kind.parameters)}
    for name in uses.lines.keys() - known:
        raise Fault(f"no {uses.kind} type has a variable or a parameter '{name}'", uses.lines[name])
    return ((uses.types[name], chosen) for name, chosen in found.items())


def _given(
    tables: dict[str, Any], wanted: list[str], members: list[int], names: Names, kind: Type
) -> Any:
    """A row for each member."""
    columns = []
    for name in wanted:
        table = tables.get(name, {})
        try:
            columns.append([table[member] for member in members])
        except KeyError as error:
            member = f"{names.kind} '{list(names)[error.args[0]]}'"
            raise Fault(
                f"the {member} is given no '{name}', which its type has", kind.line
            ) from None
    return np.array(columns).reshape(len(wanted), len(members)).T
