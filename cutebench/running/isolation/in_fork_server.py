"""A process that loads the libraries once, and then forks a supervisor for each request.

It never imports users' code. Its standard input is a socket to the command. A request holds the
variables that differ between workers, and five file descriptors: the worker's three standard
streams, its working folder, and a pipe on which the supervisor reports its process ID and, at its
end, its exit status. So a supervisor no longer needs the server once it has been forked.
"""

import gc
import os
import pickle
import select
import signal
import socket
import sys
from contextlib import suppress
from importlib import import_module, invalidate_caches
from typing import NoReturn

import psutil

from cutebench.running.isolation import in_supervisor

UNUSABLE = 1  # the exit status if workers cannot be forked safely, so that they must start cold
_LONGEST_REQUEST = 2**18  # bytes

# What a first run would import, besides the worker's own modules and the papers' methods.
_PRELOADED = (
    "scipy.optimize",
    "scipy.sparse.linalg",
    "cutebench.methods.peers.ipopt",
    "cutebench.methods.peers.scipy",
    "cutebench.problems.cutest",
    "cutebench.problems.s2mpj.build",
    "cutebench.problems.sif.build",
    "cutebench.running.planning.inspection",
)


def main(command: psutil.Process) -> int:
    """Serve until the command ends, or until what was loaded is no longer what is on disk."""
    in_supervisor.prctl(in_supervisor.PR_SET_PDEATHSIG, signal.SIGCONT)  # to end even if stopped
    if not _preload():
        return UNUSABLE
    given = _search_path(os.environ["PYTHONPATH"])
    added_by_python = [folder for folder in sys.path if folder not in given]
    own_files = [
        module.__file__
        for name, module in sys.modules.items()
        if name.startswith("cutebench.") and module.__file__
    ]
    loaded = _file_times(sys.path, own_files)
    os.chdir("/")  # so that the caller's folder can be unmounted
    channel = socket.socket(fileno=0)
    while os.getppid() == command.pid:
        in_supervisor.reap()
        if not select.select([channel], [], [], 0.25)[0]:
            continue
        request, descriptors, _, _ = socket.recv_fds(channel, _LONGEST_REQUEST, 5)
        if not request:
            break
        variables = pickle.loads(request)
        path = _search_path(variables["PYTHONPATH"], *added_by_python)
        if _file_times(path, own_files) != loaded:
            return 0
        if not os.fork():
            channel.detach()
            _supervise(command, variables, path, descriptors)
        for descriptor in descriptors:
            os.close(descriptor)
    with suppress(ChildProcessError):  # so that their time and memory count as the command's
        while True:
            os.wait()
    return 0


def _preload() -> bool:
    """Returns whether it is safe to fork workers from the result.

    It is not if a thread has started, or if a library has imported an optional package. A record
    holds neither the version of such a package nor, once it is preloaded, its digest.
    """
    gc.disable()
    import_module("cutebench.running.isolation.in_worker.server")
    from threadpoolctl import ThreadpoolController

    from cutebench.methods.registry import PAPERS
    from cutebench.problems import s2mpj
    from cutebench.problems.collection.names import names
    from cutebench.problems.compiled.build import toolchain
    from cutebench.running.measuring.provenance import LIBRARIES

    allowed = {*_packages(), *LIBRARIES, *sys.stdlib_module_names}
    for name in (*_PRELOADED, *(f"cutebench.methods.{each}" for each in PAPERS.values())):
        import_module(name)
    if not s2mpj.missing():  # these calls keep their results
        names("s2mpj")
        s2mpj.versions()
        toolchain("s2mpj")
    ThreadpoolController()  # it remembers where the libraries lie
    gc.freeze()  # so that a worker's collections skip all that has been loaded
    gc.enable()
    return _packages() <= allowed and psutil.Process().num_threads() == 1


def _packages() -> set[str]:
    """The top-level packages that are loaded. An extension may be listed under an alias too."""
    specs = (getattr(module, "__spec__", None) for module in list(sys.modules.values()))
    return {spec.name.partition(".")[0] for spec in specs if spec}


def _search_path(pythonpath: str, *others: str) -> list[str]:
    return list(dict.fromkeys([*pythonpath.split(os.pathsep), *others]))


def _file_times(path: list[str], own_files: list[str]) -> list[tuple[str, int]]:
    """These change if a loaded package is upgraded or shadowed, or cutebench's code is edited."""
    files, times = list(own_files), []
    for folder in path:
        with suppress(OSError):
            files += (f"{folder}/{name}" for name in os.listdir(folder) if _is_loaded(name))  # noqa: PTH208
    for file in files:
        with suppress(OSError):
            times.append((file, os.stat(file).st_ctime_ns))  # noqa: PTH116 (Path is slower)
    return times


def _is_loaded(file: str) -> bool:
    """Whether a new worker would read this entry of a folder on its path when it starts."""
    name, _, suffix = file.partition(".")
    is_module = not suffix or suffix.endswith(("py", "so"))
    known = name in sys.modules or name in ("sitecustomize", "optiprofiler")
    return (is_module and known) or suffix.endswith("pth")


def _supervise(
    command: psutil.Process,
    variables: dict[str, str],
    path: list[str],
    descriptors: list[int],
) -> NoReturn:
    """In the fork: take on the state of a process that the command had started itself."""
    from numpy import random

    from cutebench.problems.cache import SCRATCH

    *streams, folder, report = descriptors

    def work() -> NoReturn:
        os.close(report)
        random.seed()
        in_supervisor.serve()

    os.setsid()
    os.fchdir(folder)
    os.close(folder)
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    os.environ.update(variables)
    sys.path[:] = path
    invalidate_caches()
    os.write(report, b"%d\n" % os.getpid())  # it fails if the command no longer waits
    os.write(report, b"%d\n" % in_supervisor.supervise(command, variables[SCRATCH], work))
    os._exit(0)


if __name__ == "__main__":
    os._exit(main(psutil.Process(int(sys.argv[1]))))
