# SPDX-License-Identifier: GPL-2.0
"""One guest's half of the two-guests test. Guest a uses a container, and b the real device."""

import os
import sys
import time
from pathlib import Path

from calls import check_recursion
from rig import PATIENCE, A, Rig, client, count, expect, fresh_rig, note, run, wait_for

SHARED = Path("/out")


class Rendezvous:
    """Files in a directory of the host, which both guests reach while their link is down."""

    def __init__(self, own: str, other: str) -> None:
        self.own, self.other = own, other

    def meet(self, step: str, message: str = "") -> str:
        draft = SHARED / f"{self.own}.draft"
        draft.write_text(message)
        draft.rename(SHARED / f"{self.own}.{step}")
        wanted, failed = f"{self.other}.{step}", f"{self.other}.failed"
        wait_for(f"{self.other} to be {step}", lambda: {wanted, failed} & set(os.listdir(SHARED)))
        assert failed not in os.listdir(SHARED), "the other guest failed"
        return (SHARED / wanted).read_text()


def play(rig: Rig, own: str, other: str) -> None:
    meet = Rendezvous(own, other).meet
    device = A if own == "a" else "/dev/binder"
    rig.serve(device, "--single-threaded", "echo")
    rig.serve(device, "echo=blocking")
    bridge = rig.bridge(own, device)
    peer = {"name": other, "pin": meet("keyed", bridge.pin)}
    if own == "a":
        bridge.config["listen"] = ["tcp:10.0.0.1:7654"]
    else:
        peer["connect"] = "tcp:10.0.0.1:7654"
    services = ("echo", "blocking")
    # The default limits, since their time-outs are what is tested.
    bridge.config["limits"] = {}
    bridge.config["peer"] = [peer]
    bridge.config["export"] = [{"service": name, "peers": [other]} for name in services]
    bridge.config["import"] = [{"service": name, "peer": other} for name in services]
    bridge.start()
    bridge.await_imports()
    client(device, "plain", f"{other}/echo")
    check_recursion(rig, device, f"{other}/echo", parallel=16)
    meet("through")

    blocked = rig.start_client(device, "outlive", f"{other}/blocking")
    wait_for("the other guest's call to block", lambda: count(device, "blocking") == 1)
    meet("blocked")
    if own == "a":
        run("ip", "link", "set", "eth0", "down")
    meet("down")
    began = time.monotonic()
    blocked.await_output("died")
    note(f"{own}: the call failed and the notice came after {time.monotonic() - began:.1f} s")
    bridge.process.await_output("the peer fell silent")
    meet("bereaved")

    if own == "a":
        run("ip", "link", "set", "eth0", "up")
    meet("up")
    began = time.monotonic()
    expect(blocked.child.wait(PATIENCE), 0)
    note(f"{own}: the name was back after {time.monotonic() - began:.1f} s")
    bridge.process.await_output(f"open as {other}/echo", times=2)
    meet("reunited")
    expect(count(device, "blocking"), 1)
    rig.await_rest()
    meet("done")


def main(own: str) -> None:
    try:
        with fresh_rig() as rig:
            play(rig, own, "b" if own == "a" else "a")
    except Exception:
        (SHARED / f"{own}.failed").touch()
        raise


if __name__ == "__main__":
    main(sys.argv[1])
