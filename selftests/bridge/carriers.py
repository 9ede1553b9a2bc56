# SPDX-License-Identifier: GPL-2.0
"""Plain calls, recursion and the sensor stream over each carrier."""

from calls import check_recursion, check_sensors
from policy import listening_sockets
from prosody import Prosody
from rig import A, B, Bridge, Rig, client, expect, start

MARKER = "a-marker-that-only-the-two-ends-may-see"


def exercise(rig: Rig, a: Bridge, b: Bridge, is_brief: bool = False) -> None:
    rig.serve(B, "--single-threaded", "echo", "sensors")
    start(a, b)
    client(A, "plain", "b/echo")
    client(A, "say", "b/echo", MARKER, 3)
    if is_brief:
        client(A, "ping", "b/echo", 10, 1)
    else:
        check_recursion(rig, A, "b/echo", parallel=16)
        check_sensors((a, b), records=3000, hertz=100, pause=5)


def direct(rig: Rig, carrier: str, is_brief: bool = False) -> None:
    exercise(rig, *rig.pair("echo", "sensors", carrier=carrier), is_brief)


def xmpp(rig: Rig) -> None:
    a, b = rig.pair("echo", "sensors", carrier="xmpp")
    server = Prosody(rig)
    server.carry(a, b)
    server.start()
    exercise(rig, a, b)
    assert MARKER.encode() not in server.traffic()
    for bridge in (a, b):
        expect([line for line in listening_sockets(bridge) if ".control" not in line], [])

    server.process.kill()
    a.process.await_output("link to b: closed")
    server.start()
    a.process.await_output("open as b/echo", times=2)
    client(A, "say", "b/echo", "again", 1)


def xmpp_login_faults(rig: Rig) -> None:
    a, b = rig.pair(carrier="xmpp")
    server = Prosody(rig)
    server.carry(a, b)
    server.start()
    a.config["xmpp"]["jid"] = "nobody@localhost/bridge"
    del b.config["xmpp"]["ca_file"]
    a.start()
    b.start()
    a.process.await_output("authentication failed: not-authorized")
    b.process.await_output("TLS handshake failed: invalid peer certificate")
