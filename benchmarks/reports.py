"""Tables and reports of many records."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter

import msgspec
from msgspec.structs import replace

import cutebench
from benchmarks.measure import Figure, in_new_process, with_peak_memory

METHODS = 10
LARGE = 100_000
SAMPLES = ("BT6", "HS26", "DTOC2", "LUKVLE3", "ORTHREGC", "ELEC", "SSINE")  # the last is not solved


def write_records(path: Path, problems: int, draws: int = 1) -> None:
    """Real records, with their histories, under as many names as are needed."""
    real = [cutebench.solve(cutebench.load(name, "s2mpj"), "gilbert-rbfgs") for name in SAMPLES]
    names = [f"P{p // draws}" + f":draw={p % draws}" * (draws > 1) for p in range(problems * draws)]
    records = [
        replace(
            real[(p + p // 7 * m) % len(real)], problem=names[p], method=f"method-{m}", n=10, m=5
        )
        for p in range(len(names))
        for m in range(METHODS)
    ]
    path.write_bytes(msgspec.json.Encoder().encode_lines(records))


def _memory(folder: Path) -> Iterator[Figure]:
    """The same hundred records, with their points at n = 100,000 and with none."""
    real = cutebench.solve(cutebench.load(SAMPLES[0], "s2mpj"), "gilbert-rbfgs")
    paths = folder / "points.jsonl", folder / "none.jsonl"
    for path, point in zip(paths, ([k / 7 for k in range(LARGE)], None), strict=True):
        with path.open("wb") as file:
            for k in range(100):
                record = replace(real, problem=f"P{k // 2}", method=f"m{k % 2}", n=LARGE)
                file.write(msgspec.json.encode(replace(record, point=point)) + b"\n")
    for command in ("table", "profile", "report", "compare"):
        out = folder / ("out.svg" if command == "profile" else "out")
        heavy, light = (
            with_peak_memory(
                "-m", "cutebench", command, *[path] * (1 + (command == "compare")), "--out", out
            )[0]
            for path in paths
        )
        measure = f"{command}: memory with points at n = 100,000, over none"
        yield Figure(measure, heavy / light, f"{heavy:.0f} MB against {light:.0f}", at_most=1.5)


# The command, with every record read whole.
_READING_ALL = """
from cutebench.records import file
file._briefly = lambda line: None
from cutebench.cli.main import main
main()
"""


def _brief_reading(path: Path) -> Iterator[Figure]:
    for command in (["table", path, "--summary"], ["compare", path, path]):
        costs = []
        for program in (["-m", "cutebench"], ["-c", _READING_ALL]):
            start = perf_counter()
            costs.append((with_peak_memory(*program, *command)[0], perf_counter() - start))
        for name, unit, brief, whole in zip(("memory", "time"), ("MB", "s"), *costs, strict=True):
            measure = f"{command[0]}: {name}, over that of reading every record whole"
            detail = f"{brief:.3g} {unit} against {whole:.3g}"
            yield Figure(measure, brief / whole, detail, at_most=1 / 3 if unit == "MB" else None)


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.jsonl"), Path(folder, "large.jsonl")
        write_records(small, 1100)
        write_records(large, 2200)
        for command, limit in (("table", 3.0), ("report", None)):
            out = Path(folder, "out")
            times = [
                min(
                    in_new_process("-m", "cutebench", command, path, "--out", out)[0]
                    for _ in range(2)
                )
                for path in (large, small)
            ]
            detail = (
                f"{small.stat().st_size / 2**20:.0f} MB in, {out.stat().st_size / 2**20:.1f} MB out"
            )
            yield Figure(f"s for {command} of 11,000 records", times[1], detail, at_most=limit)
            yield Figure(f"{command}: twice the records", times[0] / times[1], at_most=2.3)
        yield from _brief_reading(large)
        write_records(small, 100, draws=10)
        time = in_new_process("-m", "cutebench", "table", small, "--summary")[0]
        yield Figure("s for the summary of 100 problems, 10 draws and 10 methods", time, at_most=5)
        yield from _memory(Path(folder))
