"""A solver's printed log, read for its own count of iterations."""

import io
import re

_ROW = re.compile(r" *(\d+)(?:r *| +|(?=-))[-\d]")


class Log(io.TextIOBase):
    """Takes the place of standard output, and keeps only the number of the last iteration."""

    def __init__(self) -> None:
        self.iteration = -1
        self._unfinished = ""

    def write(self, text: str) -> int:
        *lines, self._unfinished = (self._unfinished + text).split("\n")
        for line in lines:
            if row := _ROW.match(line):
                self.iteration = int(row[1])
        return len(text)
