"""Splits problems into a half to tune on and a half to test on, by their names alone."""

import hashlib
import re
from pathlib import PureWindowsPath

from cutebench.problems.collection.spelling import folded
from cutebench.specs import MODEL_SUFFIX, model_format, parsed

# CUTEst gives many problems in several forms, under names that share their first four letters and
# their number: BARD and BARDNE, MISRA1A and MISRA1ALS, LUKVLE1 and LUKVLI1. These few do not.
_SAME_AS = {
    "RSNB": "ROSE",
    "PENL1": "PENA1",
    "PENL2": "PENA2",
    "SINV": "SINE",
    "BRYB": "BROY",
    "KSSL": "KSS",
    "SSIN": "SSI",
    "OSBO1": "OSBO",
    "OSBO2": "OSBO",
}


def half_of(spec: str) -> str:
    """Papers rely on this split, so it must never change."""
    return ("tune", "test")[hashlib.sha256(_family(spec).encode()).digest()[0] % 2]


def _family(spec: str) -> str:
    """What all sizes and forms of a problem share, wherever its file lies."""
    name = PureWindowsPath(parsed(spec).name).name  # which takes either slash
    stem = re.sub(f"{MODEL_SUFFIX}$", "", name, flags=re.IGNORECASE)
    if model_format(name) not in (None, "sif") or re.search("[.:]", stem):  # a user's own
        return stem.removesuffix(":problem")
    letters, number = re.findall(r"(\D*)(\d*)", folded(stem))[0]
    return _SAME_AS.get(family := letters[:4] + number, family)
