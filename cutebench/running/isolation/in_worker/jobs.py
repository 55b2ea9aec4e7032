"""What a worker does with a job, or with a call that needs a user's code."""

import os
import pickle
import random
import signal
import sys
import threading
import warnings
from bdb import BdbQuit
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from msgspec.structs import replace

from cutebench.errors import InputError
from cutebench.methods.interface import CannotStart
from cutebench.methods.registry import Method
from cutebench.problems.problem import Problem
from cutebench.records.record import Record
from cutebench.running.isolation.in_worker import debugging, unpacking
from cutebench.running.isolation.messages import END_OF_OUTPUT, Job, Topic, UserCodeCall, send
from cutebench.running.measuring import process_state, run, warm_up
from cutebench.running.measuring.answers import describe, whole_traceback
from cutebench.running.measuring.shared_state import SharedRunState
from cutebench.user_code import imports, packages
from cutebench.user_code.environment import Variables
from cutebench.user_code.frames import without_folders
from cutebench.user_code.sources import Sources

_RESEEDED = (
    "uses a global random generator. Each run starts that from seed 0, so a seed that is set "
    "outside the method has no effect. Give draws= to run it with several seeds."
)


def _generators() -> bytes:
    return pickle.dumps((random.getstate(), np.random.get_state()))


class JobRunner:
    def __init__(
        self, channel: IO[bytes], state: SharedRunState, receive: Callable[[], Any]
    ) -> None:
        self._channel, self._state, self._pid = channel, state, os.getpid()
        self._receive, self._output = receive, os.dup(2)  # a method may close or move its own
        self._sending = threading.Lock()  # a method's threads send too
        imports.distrust_bytecode()
        self._sources, self._variables = Sources(), Variables()
        # Only the last is kept, since jobs come problem by problem.
        self._unvaried: dict[tuple[str, str], Problem] = {}

    def handle(self, request: Job | UserCodeCall) -> None:
        if isinstance(request, Job):
            try:
                with self.telling_variables():
                    record = self.record(request)
                self._finish("done", record)
            except CannotStart as error:
                self._finish("refused", str(error))
            except KeyboardInterrupt as error:
                if not request.foreground:
                    raise
                self._raised(request, error)
                self.tell("quit", None)
        else:
            sys.breakpointhook = debugging.ignore_breakpoint  # the run will come to it too
            self.answer(request)

    def _finish(self, topic: Topic, content: Any) -> None:
        if os.getpid() == self._pid:
            for stream in (sys.stdout, sys.stderr):
                with suppress(Exception):  # a method may have put anything in its place
                    stream.flush()
            os.write(self._output, END_OF_OUTPUT)
        self.tell(topic, content)

    def _prepare_breakpoints(self, job: Job) -> None:
        def read_line() -> str:
            with self._state.paused():
                self.tell("input", None)
                return self._receive()

        if job.foreground:
            sys.stdin = debugging.CommandsInput(read_line)
            signal.signal(signal.SIGINT, signal.default_int_handler)
        elif os.environ.get("PYTHONBREAKPOINT") != "0":
            sys.breakpointhook = debugging.refuse_breakpoint

    def _raised(self, job: Job, error: BaseException) -> None:
        if not job.foreground:
            self.tell("traceback", whole_traceback(error))
        elif isinstance(error, BdbQuit):
            self.tell("quit", None)
        else:
            os.write(self._output, whole_traceback(error).encode())
            if job.post_mortem:
                debugging.post_mortem(error, self._output)

    def tell(self, topic: Topic, content: Any) -> None:
        if os.getpid() != self._pid:  # users' code has forked, and the copy has come back here
            os._exit(0)
        with self._sending:
            send(self._channel, (topic, content))

    @contextmanager
    def _passing_on_warnings(self) -> Iterator[None]:
        with warnings.catch_warnings(action="default", category=UserWarning):
            warnings.showwarning = self._warn
            yield

    @contextmanager
    def telling_variables(self) -> Iterator[None]:
        """Also those that earlier jobs read, whose values a module may have kept."""

        def tell() -> None:
            if self._variables.found and os.getpid() == self._pid:
                self.tell("variables", self._variables.found)

        tell()
        self._variables.on_news = tell
        try:
            yield
        finally:
            self._variables.on_news = None

    def _warn(self, message: Warning | str, *_: Any, **__: Any) -> None:
        self.tell("warning", str(message))

    def answer(self, call: UserCodeCall) -> None:
        try:
            with self._passing_on_warnings(), chdir("."):
                self.tell("done", call.function(*call.arguments))
        except InputError as error:
            self.tell("refused", str(error))
        except BaseException as error:
            self.tell("refused", f"{call.owner} raised {describe(error, paths=True)}")

    def record(self, job: Job) -> Record:
        blank = job.blank
        self._prepare_breakpoints(job)
        try:
            if Path(job.folder).is_dir():  # on a cluster it may not be
                os.chdir(job.folder)
            with self._passing_on_warnings():
                problem, draw = self._load(job)
            if not job.snapshot:
                method = unpacking.method_of(blank.untagged, job.pickled_method)
                run.prepare(problem, method)
                warm_up.once(method)
                if method.traits.start:
                    self._start_program(method, problem, job)
        except CannotStart:
            raise
        except Exception as error:
            if error.__cause__ or not isinstance(error, InputError):
                self._raised(job, error.__cause__ or error)
            cause = str(error) if isinstance(error, InputError) else describe(error)
            return replace(blank, status="load_failed", message=without_folders(cause))
        self._state.clear()
        self.tell("loaded", run.with_sizes(blank, problem))
        observer = run.Observer(
            self._state,
            lambda page, trace: self.tell("trace", (page, trace)),
            partial(self.tell, "judged"),
            partial(self._tell_sources, job),
            partial(self.tell, "warning"),
            measures_memory=True,
            raised=partial(self._raised, job),
        )
        if job.snapshot:
            return run.recover(problem, blank, job.snapshot, observer)
        random.seed(draw or 0)  # so that a run does not depend on those before it in this worker
        np.random.seed(draw or 0)
        seeded = _generators()
        self._tell_sources(job)
        tell_versions = partial(self._tell_versions, set())
        with (
            process_state.watching(partial(self.tell, "changed", None))
            if job.owner
            else nullcontext(),
            packages.watching(tell_versions) if job.owner else nullcontext(),
        ):
            record = run.run(problem, method, blank, observer)
        if job.pickled_method and job.owner and draw is None and _generators() != seeded:
            self.tell("warning", f"{blank.method} {_RESEEDED}")
        self._tell_sources(job)
        return record

    def _load(self, job: Job) -> tuple[Problem, int | None]:
        resolved = unpacking.problem_of(job.blank.problem, job.pickled_problem, job.backend)
        key = resolved.unvaried().spec, job.backend
        if key not in self._unvaried:
            self._unvaried.clear()
            self._unvaried[key] = resolved.unvaried().load()
        return resolved.load(self._unvaried[key]), resolved.variations.get("draw")

    def _start_program(self, method: Method, problem: Problem, job: Job) -> None:
        self.tell("starting", job.blank)
        with self._passing_on_warnings():
            program = method.start(problem, job.load_limit)
        if program.pid:
            self._sources.add_program(program.pid, program.files, job.folder)
            self.tell("versions", {**program.versions, **job.blank.versions})

    def _tell_versions(self, told: set[str], module: str) -> None:
        """At once, since the method may crash before it returns."""
        if module not in told and os.getpid() == self._pid:
            told.add(module)
            with self._state.paused():
                self.tell("versions", packages.versions([module]))

    def _tell_sources(self, job: Job) -> None:
        if job.owner:
            self.tell("sources", self._sources.found(job.folder))
