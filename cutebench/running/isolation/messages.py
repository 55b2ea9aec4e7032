"""What is sent to a worker, and what comes back."""

import pickle
import signal
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO, Any, Literal

from cutebench.records.record import Record
from cutebench.running.measuring.run import CrashSnapshot

LOAD_LIMIT = 600.0  # seconds
END_OF_OUTPUT = b"\0cutebench: the job's output ends here\n"  # a worker prints it before `done`
STACK_SIGNAL = getattr(signal, "SIGUSR2", None)  # makes a worker write its stack to a file

# Each message of a worker is (topic, content):
#   ready: its process ID, and the paths of its shared memory and of the file for its stack
#   starting, loaded, judged: the record so far; `starting` is of a method's program
#   trace: the run's trace, up to the present page of the shared memory
#   sources, variables: the files and the environment variables of the record's `sources`
#   versions: additions to the record's `versions`
#   warning, traceback: a text
#   input: nothing; it waits for a line of the command's standard input
#   quit: nothing; the user has quit the debugger, at a breakpoint or after Ctrl-C
#   changed: nothing; the run has left the process unfit for another
#   done: the record of a Job, or the answer to a UserCodeCall
#   refused: why a UserCodeCall failed, or why a Job's program cannot start
Topic = Literal[
    "ready",
    "starting",
    "loaded",
    "trace",
    "sources",
    "variables",
    "versions",
    "warning",
    "traceback",
    "input",
    "quit",
    "changed",
    "judged",
    "done",
    "refused",
]


@dataclass(frozen=True)
class Job:
    blank: Record  # names the problem, the method and the settings
    backend: str  # the one chosen for the whole run; a user's own problem has another
    load_limit: float  # seconds
    folder: str  # where relative paths in specs start
    fresh_process: bool = False
    owner: str = ""  # only jobs of one owner share a process; none where no user's code runs
    pickled_problem: bytes = b""  # for one that is an object of the caller's, and in no file
    pickled_method: bytes = b""
    snapshot: CrashSnapshot | None = None  # of this job, in a worker that died; it is not run again
    foreground: bool = False  # the command's terminal is the method's, so a breakpoint pauses
    post_mortem: bool = False  # an exception or Ctrl-C opens the debugger


@dataclass(frozen=True)
class UserCodeCall:
    """A call that needs a user's code."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    owner: str
    limit: float  # seconds
    doing: str = ""  # for an error's message, if it is more than importing the owner


@dataclass(frozen=True)
class Outcome:
    record: Record
    warnings: tuple[str, ...] = ()
    log: str = ""  # the start and the end of what the run printed, and then its traceback


def send(stream: IO[bytes], message: Any) -> None:
    stream.write(pickle.dumps(message))
    stream.flush()
