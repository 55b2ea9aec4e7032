"""Output in an encoding that lacks some of our signs, as redirected output on Windows does."""

import codecs
import io
import sys
import unicodedata

PLAINLY = "cutebench.plainly"  # the name of the error handler
_SIGNS = {
    **dict.fromkeys("−–—⁻", "-"),
    **dict.fromkeys("‘’′", "'"),
    **dict.fromkeys("“”″", '"'),
    **{"≤": "<=", "≥": ">=", "≈": "~", "≠": "!=", "±": "+/-", "×": "x", "·": "*", "→": "->"},
    "Δ": "d",  # one letter, since Δf heads a column
    **{"‖": "||", "∇": "grad ", "∞": "inf", "√": "sqrt", "ᵀ": "'", "†": "+", "─": "-", "│": "|"},
}


def _plain(character: str) -> str:
    words = unicodedata.name(character, "").split()
    if character in _SIGNS:
        return _SIGNS[character]
    if words[:1] == ["GREEK"] and words[-2] == "LETTER":
        name = words[-1].lower().replace("lamda", "lambda")
        return name.capitalize() if character.isupper() else name
    simpler = unicodedata.normalize("NFKC", character)
    return simpler if simpler.isascii() else character.encode("ascii", "backslashreplace").decode()


def _handle(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_plain, error.object[error.start : error.end])), error.end


codecs.register_error(PLAINLY, _handle)


def write_plainly() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=PLAINLY)


def redirect_as_utf8() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors=PLAINLY)
