# SPDX-License-Identifier: GPL-2.0
"""Turns the output of binder_bench into tables and JSON."""

import argparse
import csv
import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from itertools import product
from pathlib import Path

Figures = dict[str, float]
Table = list[list[str]]

MODES = ("cooperative", "enforced")
MANAGERS = ("conbinder-manager", "rsb_hub", "android-14")
FLOODS = {
    "none": "Nothing",
    "spinning": "Busy loops (control)",
    "lookups": "Lookups",
    "lists": "Lists",
    "oneway": "One-way calls",
    "pings": "Large pings",
    "texts": "Large requests",
}
LICENSE = "SPDX-License-Identifier: GPL-2.0"


@dataclass(frozen=True)
class Row:
    """A measure. `read` gives it and its baseline: a ratio divides them, other units subtract."""

    title: str
    target: float | None
    read: Callable[[Figures], tuple[float, float]]
    unit: str = "ratio"


@dataclass(frozen=True)
class Result:
    title: str
    unit: str
    measured: float
    baseline: float
    value: float
    target: float | None
    met: bool | None


@dataclass(frozen=True)
class Run:
    kernel: str
    clock: str
    release: str
    figures: Figures
    results: list[Result]


def pair(measured: str, baseline: str) -> Callable[[Figures], tuple[float, float]]:
    return lambda figures: (figures[measured], figures[baseline])


def against_bare(title: str, key: str, target: float | None, unit: str = "ratio") -> Row:
    return Row(title, target, pair(f"{key}.conbinder", f"{key}.bare"), unit)


def container_growth(operation: str, mode: str) -> Row:
    def read(figures: Figures) -> tuple[float, float]:
        key = f"containers.{operation}"
        bare_growth = figures[f"{key}.bare.256"] / figures[f"{key}.bare.1"]
        return figures[f"{key}.{mode}.256"], figures[f"{key}.{mode}.1"] * bare_growth

    return Row(f"{operation.capitalize()}, 256 containers against 1, {mode}", 1.02, read)


def added_list_cost(figures: Figures, mode: str, size: int) -> float:
    return figures[f"list.{mode}.conbinder.{size}"] - figures[f"list.cooperative.host.{size}"]


def list_growth(mode: str) -> Row:
    def read(figures: Figures) -> tuple[float, float]:
        return added_list_cost(figures, mode, 2000), added_list_cost(figures, mode, 200)

    return Row(f"Cost added to a list, 2,000 against 200, {mode}", 11, read)


def lookup(title: str, key: str, target: float | None) -> Row:
    return Row(title, target, pair(f"lookup.{key}", "lookup.cooperative.host"))


def fleet_growth(operation: str) -> Row:
    key = f"fleet.{operation}.conbinder-manager"
    title = f"conbinder-manager: {operation} among 400 containers against alone"
    return Row(title, 1.2, pair(f"{key}.400", f"{key}.1"))


def descriptors(title: str, key: str) -> Row:
    return Row(title, None, pair(f"descriptors.{key}", "descriptors.few"))


ROWS = [
    Row("Control: bare binder against itself", None, pair("call.4.control", "call.4.bare")),
    against_bare("Call and reply, 4 bytes", "call.4", 1.03),
    against_bare("Call and reply, 4 KiB", "call.4096", 1.03),
    against_bare("Call and reply, 256 KiB", "call.262144", 1.03),
    against_bare("Call and reply, 4 bytes, both ends subscribed", "call.subscribed", None),
    against_bare("One-way call", "oneway", 1.03),
    lookup("Renamed lookup, cooperative", "cooperative.conbinder", 1.10),
    lookup("Renamed lookup, enforced", "enforced.conbinder", 1.15),
    lookup("The host's lookup, enforced", "enforced.host", None),
    descriptors("The host's lookup, 100,000 descriptors against few", "many"),
    descriptors("The same with 100 threads", "threads"),
    *(
        Row(
            f"Lookup, 65,536 shares against 10, {mode}",
            1.03,
            pair(f"whitelist.{mode}.65536", f"whitelist.{mode}.10"),
        )
        for mode in MODES
    ),
    *(container_growth(operation, mode) for operation in ("call", "lookup") for mode in MODES),
    *(list_growth(mode) for mode in MODES),
    fleet_growth("lookup"),
    fleet_growth("list"),
    Row(
        "conbinder-manager: lookup after one of 400 containers is killed",
        10e6,
        lambda f: (f["fleet.killed.conbinder-manager.400"], 0),
        "count",
    ),
    against_bare("Switch until a waiter runs, against a bare call", "switch", 1),
    against_bare("Kernel memory added to an open", "memory.open", 2048, "bytes"),
    against_bare("The same once its process has made a lookup", "memory.client", 2048, "bytes"),
    Row("User memory added to that process", None, lambda f: (f["memory.client.user"], 0), "bytes"),
    Row("Kernel memory of an idle container", 8192, lambda f: (f["memory.container"], 0), "bytes"),
]


def evaluate(figures: Figures) -> list[Result]:
    """The rows for which the run has figures."""
    results = []
    for row in ROWS:
        try:
            measured, baseline = row.read(figures)
        except KeyError:
            continue
        value = measured / baseline if row.unit == "ratio" else measured - baseline
        met = None if row.target is None else value <= row.target
        rounded = round(measured), round(baseline), round(value, 4)
        results.append(Result(row.title, row.unit, *rounded, row.target, met))
    return results


def read_run(log: Path) -> Run:
    """Reads a log called KERNEL.CLOCK."""
    figures, release = {}, ""
    for line in log.read_text().splitlines():
        match line.split():
            case ["#", "figure", key, value]:
                figures[key] = float(value)
            case ["#", "release", name]:
                release = name
    return Run(log.stem, log.suffix[1:], release, figures, evaluate(figures))


def millions(count: float | None) -> str:
    if count is None:
        return ""
    decimals = 3 if count < 1e6 else 1 if count < 1e8 else 0
    return f"{count / 1e6:,.{decimals}f} M"


def describe_target(row: Row) -> str:
    if row.target is None:
        return ""
    if row.unit == "count":
        return millions(row.target)
    return f"{row.target:g}x" if row.unit == "ratio" else f"{row.target:,.0f} B"


def describe(result: Result | None) -> str:
    if result is None:
        return "not run"
    if result.unit == "bytes":
        value = f"{result.value:,.0f} B"
    elif result.unit == "count":
        value = millions(result.value)
    else:
        value = f"{result.value:.3f}x ({result.measured:,} / {result.baseline:,})"
    return f"{value} MISSED" if result.met is False else value


def cost_table(runs: list[Run]) -> Table:
    table = [["Measure", "At most", *(f"{run.kernel}, {run.clock}" for run in runs)]]
    for row in ROWS:
        found = [next((r for r in run.results if r.title == row.title), None) for run in runs]
        if any(found):
            table.append([row.title, describe_target(row), *map(describe, found)])
    return table


def sharing_table(runs: list[Run]) -> Table:
    ways = ("conbinder", "binderfs")
    table = [["Kernel", "Containers"]]
    table[0] += [f"{measure}, {way}" for measure in ("Memory", "Until ready") for way in ways]
    for run in runs:
        for count in (1, 8, 64):
            try:
                memory = [run.figures[f"sharing.memory.{way}.{count}"] for way in ways]
                time = [run.figures[f"sharing.time.{way}.{count}"] for way in ways]
            except KeyError:
                continue
            unit = "M instructions" if run.clock == "instructions" else "ms"
            table.append(
                [run.kernel, str(count)]
                + [f"{size / 2**20:,.1f} MiB" for size in memory]
                + [f"{span / 1e6:,.0f} {unit}" for span in time]
            )
    return table


def label(run: Run) -> str:
    return run.kernel if run.clock == "instructions" else f"{run.kernel}, {run.clock}"


def fleet_table(runs: list[Run]) -> Table:
    table = [["Kernel", "Manager", "Containers", "Lookup", "List", "Lookup after a kill", "Memory"]]
    for run, manager, count in product(runs, MANAGERS, (1, 32, 64, 400)):
        lookup, listing, killed, memory = (
            run.figures.get(f"fleet.{measure}.{manager}.{count}")
            for measure in ("lookup", "list", "killed", "memory")
        )
        if memory is not None:
            costs = map(millions, (lookup, listing, killed))
            table.append([label(run), manager, str(count), *costs, f"{memory / 2**20:,.1f} MiB"])
    return table


def describe_flood(figures: Figures, key: str) -> str:
    parts = []
    if f"flood.median.{key}" in figures:
        median, worst = (millions(figures[f"flood.{which}.{key}"]) for which in ("median", "worst"))
        parts.append(f"{median} ({worst})")
    if failed := figures.get(f"flood.failed.{key}"):
        parts.append(f"{failed:.0f}% FAILED")
    return ", ".join(parts)


def flood_table(runs: list[Run]) -> Table:
    table = [["Kernel", "The flood", *MANAGERS]]
    for run, (flood, title) in product(runs, FLOODS.items()):
        cells = [describe_flood(run.figures, f"{manager}.{flood}") for manager in MANAGERS]
        if any(cells):
            table.append([label(run), title, *cells])
    return table


def print_table(table: Table) -> None:
    if len(table) == 1:
        return
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for line in table:
        cells = (cell.ljust(width) for cell, width in zip(line, widths, strict=True))
        print("  ".join(cells).rstrip())
    print()


def write_json(path: Path, runs: list[Run]) -> None:
    document = {"license": LICENSE, "runs": [asdict(run) for run in runs]}
    path.write_text(json.dumps(document, indent=1) + "\n")


def write_rst(path: Path, table: Table) -> None:
    with path.open("w") as file:
        file.write(f".. {LICENSE}\n.. Written by selftests/bench/run --publish.\n\n")
        file.write(".. csv-table::\n   :header-rows: 1\n\n")
        for line in table:
            file.write("   ")
            csv.writer(file, lineterminator="\n").writerow(line)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", type=Path, required=True)
    parser.add_argument("--publish", type=Path, metavar="DIRECTORY")
    parser.add_argument("logs", type=Path, nargs="+")
    arguments = parser.parse_args()

    runs = sorted(map(read_run, arguments.logs), key=lambda run: (run.clock, run.kernel != "stock"))
    tables = {
        "costs": cost_table(runs),
        "sharing": sharing_table(runs),
        "fleet": fleet_table(runs),
        "floods": flood_table(runs),
    }
    for table in tables.values():
        print_table(table)
    write_json(arguments.json, runs)
    if arguments.publish:
        arguments.publish.mkdir(exist_ok=True)
        write_json(arguments.publish / "figures.json", runs)
        for name, table in tables.items():
            write_rst(arguments.publish / f"{name}.inc", table)


if __name__ == "__main__":
    main()
