"""Which frame of a stack is the user's, and how to tell of it without a local path."""

import re
from collections.abc import Sequence
from pathlib import Path
from traceback import FrameSummary, extract_tb

from cutebench.user_code.ownership import is_installed, is_known_library

_FOLDERS = re.compile(r"""(?<![\w.:/\\)\]~…])(?:[A-Za-z]:)?[/\\]+(?:[\w.@+~-]+[/\\]+)+(?=[\w.])""")


def _closeness(file: str) -> int:
    """2 for the user's own file, 1 for a package that may be theirs, and 0 for a known library."""
    if not Path(file).is_absolute():  # typed at a prompt, or else generated or compiled code
        return 2 if file.startswith(("<stdin", "<ipython", "<python-input")) else 0
    return 2 if not is_installed(file) else int(not is_known_library(Path(file).resolve()))


def users_frames(frames: Sequence[FrameSummary]) -> list[int]:
    """Their places in the stack. If none is of the user's own files, those of other packages."""
    ranks = [_closeness(frame.filename) for frame in frames]
    best = max([1, *ranks])
    return [place for place, rank in enumerate(ranks) if rank == best]


def file_and_line(frame: FrameSummary) -> str:
    return f"{Path(frame.filename).name}, line {frame.lineno}"


def with_users_line(error: BaseException) -> str:
    """The exception, and the deepest frame that is the user's, if there is one."""
    theirs = users_frames(frames := extract_tb(error.__traceback__))
    named = theirs and not isinstance(error, SyntaxError)  # whose text names its own line
    where = f" ({file_and_line(frames[theirs[-1]])})" if named else ""
    return f"{type(error).__name__}: {error}{where}"


def without_folders(text: str) -> str:
    """Of each absolute path, only the file's name is left."""
    return _FOLDERS.sub("…/", text)
