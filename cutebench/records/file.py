"""Results files: JSON Lines, one record a line."""

from pathlib import Path

import msgspec

from cutebench.records.record import Record

_DECODER = msgspec.json.Decoder(Record)


def read_records(path: str | Path) -> list[Record]:
    return _DECODER.decode_lines(Path(path).read_bytes())
