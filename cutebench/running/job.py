"""What is sent to a worker, and what comes back."""

import pickle
from dataclasses import dataclass
from typing import IO, Any, Literal

from cutebench.records.record import Record

# Each message is (topic, content). `loaded`, `judged` and `done` carry a Record, `running` and
# `paused` the cost so far, and `warning` a text.
Topic = Literal["ready", "loaded", "running", "paused", "warning", "judged", "done"]


@dataclass(frozen=True)
class Job:
    blank: Record  # names the problem, the method and the settings
    backend: str  # the one chosen for the whole run; a user's own problem has another
    load_limit: float  # seconds
    folder: str  # where relative paths in specs start
    fresh_process: bool = False


@dataclass(frozen=True)
class Outcome:
    record: Record
    warnings: tuple[str, ...] = ()


def send(stream: IO[bytes], message: Any) -> None:
    stream.write(pickle.dumps(message))
    stream.flush()
