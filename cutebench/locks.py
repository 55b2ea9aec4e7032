"""Locks between processes, on file systems that have them."""

import errno
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from filelock import FileLock

_UNSUPPORTED = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP)


@contextmanager
def locked(path: str) -> Iterator[bool]:
    """Waits for the lock. Gives False where there are none, as on some NFS and Lustre mounts."""
    with ExitStack() as held:
        try:
            held.enter_context(FileLock(path))
            has_lock = True
        except NotImplementedError:  # how older releases of filelock report ENOSYS
            has_lock = False
        except OSError as error:
            if error.errno not in _UNSUPPORTED:
                raise
            has_lock = False
        yield has_lock
