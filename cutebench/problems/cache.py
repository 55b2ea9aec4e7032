"""The disk cache of compiled problems: atomic, safe between processes, and self-repairing."""

import atexit
import os
import shutil
import tempfile
import uuid
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

from cutebench.digests import digest_files
from cutebench.locks import locked

SCRATCH = "CUTEBENCH_SCRATCH"
_SEAL = "sha256"


def cache_folder() -> Path:
    chosen = os.environ.get("CUTEBENCH_CACHE")
    return Path(chosen).expanduser().resolve() if chosen else user_cache_path("cutebench")


@cache
def scratch_folder() -> Path:
    """For temporary files. A worker may be killed, so its supervisor removes the folder."""
    if named := os.environ.get(SCRATCH):
        Path(named).mkdir(mode=0o700, exist_ok=True)
        return Path(named)
    folder = Path(tempfile.mkdtemp(prefix="cutebench-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def entry(key: str, build: Callable[[Path], None]) -> Path:
    """The folder of files that `build` writes for `key`, built first if missing or damaged."""
    folder = cache_folder() / key
    if _intact(folder):
        return folder
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with locked(f"{folder}.lock") as has_lock:
            if not _intact(folder):  # another process may have built it while this one waited
                _build_in_place(folder, build, has_lock)
    except OSError as error:
        warnings.warn(f"cannot use the cache in {folder.parent}: {error.strerror}.", stacklevel=2)
        folder = scratch_folder() / key
        if not _intact(folder):
            folder.parent.mkdir(parents=True, exist_ok=True)
            _build_in_place(folder, build)
    return folder


def _build_in_place(folder: Path, build: Callable[[Path], None], alone: bool = True) -> None:
    """Unless it is `alone`, others may be building the same, and the first to finish stands."""
    draft = folder.with_name(f"{folder.name}.{'draft' if alone else uuid.uuid4().hex}")
    shutil.rmtree(draft, ignore_errors=True)  # left by a build that was killed
    draft.mkdir()
    try:
        build(draft)
        (draft / _SEAL).write_text(_contents(draft))
        if folder.exists() and not _intact(folder):
            shutil.rmtree(folder, ignore_errors=True)
        try:
            draft.rename(folder)
        except OSError:
            if not _intact(folder):
                raise
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _contents(folder: Path) -> str:
    return digest_files(path for path in folder.iterdir() if path.is_file() and path.name != _SEAL)


def _intact(folder: Path) -> bool:
    try:
        return (folder / _SEAL).read_bytes() == _contents(folder).encode()
    except OSError:
        return False
