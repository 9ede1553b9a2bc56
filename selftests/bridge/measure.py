# SPDX-License-Identifier: GPL-2.0
"""Usage: measure.py JSON-FILE SAMPLES [CARRIER]...

Compares calls across two bridges with the same calls to a local service.
"""

import json
import os
import statistics
import sys
from collections import defaultdict
from pathlib import Path

from prosody import Prosody
from rig import A, B, Table, client, fresh_rig, start

ROUNDS = 5
SERVICES = ("echo", "pictures", "sensors")
# The ratios that Sigma published for its nearest channel.
SIGMA = {
    "unix": {"connect": 1.6, "call": 3.5, "ping-pong": 31.7},
    "tcp": {"connect": 5.2, "call": 11.5, "ping-pong": 96.5},
    "http": {"connect": 5.2, "call": 11.5, "ping-pong": 96.5},
    "xmpp": {"connect": 124.0, "call": 339.0, "ping-pong": 2389.0},
}
# Prosody takes far longer for each sample than anything else here.
XMPP_DIVISOR = 10


def summary(samples: list[int]) -> Table:
    return {
        "median": statistics.median(samples),
        "p99": sorted(samples)[len(samples) * 99 // 100],
        "samples": len(samples),
    }


def measure(carrier: str, samples: int) -> Table:
    with fresh_rig() as rig:
        rig.serve(A, *SERVICES)
        rig.serve(B, *SERVICES)
        a, b = rig.pair(*SERVICES, carrier=carrier)
        if carrier == "xmpp":
            server = Prosody(rig, records=False)
            server.carry(a, b)
            server.start()
            samples = max(1, samples // XMPP_DIVISOR)
        start(a, b)
        times: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        for line in client(A, "measure", ROUNDS, samples, "b/"):
            operation, side, *numbers = line.split()
            times[operation][side] += map(int, numbers)
        memory = max(bridge.process.peak_memory_kib() for bridge in (a, b))
    operations = {}
    for operation, sides in times.items():
        native, bridged = summary(sides["native"]), summary(sides["bridged"])
        operations[operation] = {
            "native": native,
            "bridged": bridged,
            "ratio": round(bridged["median"] / native["median"], 2),
            "sigma": SIGMA[carrier].get(operation),
        }
    return {"operations": operations, "peak_memory_kib": memory}


def print_rows(carrier: str, result: Table) -> None:
    for operation, row in result["operations"].items():
        native, bridged, ratio, goal = (row[key] for key in ("native", "bridged", "ratio", "sigma"))
        verdict = f"{goal:7.1f}x {'met' if ratio <= goal else 'MISSED'}" if goal else ""
        figures = f"{native['median']:10.0f} {bridged['median']:11.0f} {bridged['p99']:11.0f}"
        print(f"{carrier:8}{operation:10}{figures} {ratio:7.2f}x {verdict}".rstrip())
    print(f"{carrier:8}peak memory of a bridge: {result['peak_memory_kib']} KiB", flush=True)


def main(file: str, samples: str, *carriers: str) -> None:
    if not set(carriers) <= set(SIGMA):
        sys.exit(f"the carriers are: {' '.join(SIGMA)}")
    machine = {"kernel": os.environ["KERNEL"], "cpus": os.cpu_count(), "accel": os.environ["ACCEL"]}
    print("The bridge beside native calls, in instructions of the whole guest, not wall time.")
    print(", ".join(f"{key}: {value}" for key, value in machine.items()))
    print(
        f"{'carrier':8}{'operation':10}{'native':>10} {'bridged':>11} {'p99':>11}    ratio    Sigma"
    )
    results = {}
    for carrier in carriers or ("unix", "tcp", "http"):
        results[carrier] = measure(carrier, int(samples))
        print_rows(carrier, results[carrier])
    report = {"unit": "instructions", **machine, "carriers": results}
    Path(file).write_text(json.dumps(report, indent=2) + "\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
