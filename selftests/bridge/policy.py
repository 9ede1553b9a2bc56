# SPDX-License-Identifier: GPL-2.0
"""Names, the sharing map, keys and the configuration."""

import json
import os
import socket
from pathlib import Path

from mock_peer import openssl_client
from rig import A, B, PATIENCE, Bridge, Rig, client, count, expect, run, start, wait_for

ECHO_CODE = 1


def redirection(rig: Rig) -> None:
    rig.serve(B, "--seed=100", "echo=random")
    local = rig.serve(A, "--seed=500", "echo=random")
    expect(client(B, "random", "random", 2), ["100", "107"])
    a, b = rig.pair("random")
    a.config["import"][0]["as"] = "random"
    b.start()
    a.start()
    a.process.await_output("refused: a live local service is called random")
    expect(client(A, "random", "random", 1), ["500"])

    local.kill()
    a.await_imports()
    expect(client(A, "random", "random", 2), ["114", "121"])

    rig.serve(A, "--seed=500", "echo=taken")
    a.config["import"].append({"peer": "b", "service": "random", "as": "taken", "replace": True})
    a.reload()
    a.await_imports()
    expect(client(A, "random", "taken", 1), ["128"])


def manager(rig: Rig) -> None:
    rig.serve(B, "echo", "location", "echo=secret")
    starts = rig.directory / "starts"
    script = f"echo started >>{starts}; exec bridge-sample-service {B} echo=lazy"
    a, b = rig.pair("echo", "location", "lazy")
    b.config["export"][2]["start"] = ["sh", "-c", script]
    a.config["import"] = []
    a.config["manager"] = {"uids": [0]}
    start(a, b)
    client(A, "manager", "a", "b")
    expect(starts.read_text(), "started\n")
    listing = json.loads(a.command("list", "--json"))
    expect([entry["name"] for entry in listing[0]["services"]], ["echo", "location", "lazy"])
    assert "b/echo  running  sample.IEcho" in a.command("list")
    assert "import lazy as b/lazy" in a.command("status")
    assert "intruder" not in client(B, "list")

    a.config["manager"] = {"uids": [1000]}
    a.reload()
    expect(a.links()[0]["lanes"], [])
    assert "PermissionDenied" in run("bridge-sample-client", A, "manager", "a", "b", status=1)


def refusals(rig: Rig) -> None:
    services = ["echo", "by-uid", "by-code", "copying", "no-descriptors"]
    rig.serve(B, *(f"echo={name}" for name in services))
    # On the real device, where the service manager has its second handle.
    host = "/dev/binder"
    a, b = rig.pair(*services, importer=host)
    a.config["import"][0]["uids"] = [0]
    a.config["import"][1]["uids"] = [1000]
    b.config["export"][2]["codes"] = [ECHO_CODE]
    b.config["export"][3]["descriptors"] = "copy"
    b.config["export"][4]["descriptors"] = "none"
    start(a, b)
    expect(client(host, "refusals", "b/echo"), ["refused 2 managers"])
    for reason in ("service manager cannot cross", "a directory", "writable memory"):
        a.process.await_output(reason)
    for name in ("by-uid", "by-code"):
        client(host, "denied", f"b/{name}")
        expect(count(B, name), 0)
    client(host, "say", "b/by-code", "allowed", 1)
    failed = "Err(FailedTransaction)"
    expect(client(host, "memory", "b/echo"), [failed, "Ok(0)"])
    expect(client(host, "memory", "b/copying"), ["Ok(8)", "Ok(0)"])
    expect(client(host, "memory", "b/no-descriptors"), [failed, failed])

    before = count(B, "echo")
    blocked = rig.start_client(host, "block", "b/echo")
    wait_for("the call to block", lambda: count(B, "echo") > before)
    del b.config["export"][0]
    b.reload()
    blocked.finish()
    wait_for("the name to go", lambda: "b/echo" not in client(host, "list"))
    client(host, "say", "b/copying", "unharmed", 1)


def check_no_link(a: Bridge, b: Bridge, complainant: Bridge, reason: str) -> None:
    b.start()
    a.start()
    complainant.process.await_output(reason)
    a.process.await_output("no link to b")
    expect(a.links() + b.links(), [])
    assert "b/echo" not in client(A, "list")
    a.process.kill()
    b.process.kill()


def keys(rig: Rig) -> None:
    rig.serve(B, "echo")
    a, b = rig.pair("echo", carrier="tcp")
    stranger = rig.bridge("stranger", A)
    for doubter, other in ((a, b), (b, a)):
        doubter.config["peer"][0]["pin"] = stranger.pin
        check_no_link(a, b, doubter, f"key {other.pin} is not pinned")
        doubter.config["peer"][0]["pin"] = other.pin

    # This service manager never answers these dialects, since no link comes up.
    b.config["dialect"] = "12"
    check_no_link(a, b, a, "b speaks dialect 12, not 16")
    a.config["peer"][0]["dialect"] = "12"
    check_no_link(a, b, a, "dialects 16 and 12 lay out parcels differently")
    del b.config["dialect"], a.config["peer"][0]["dialect"]

    start(a, b)
    with openssl_client(rig, b.config["listen"][0], key=None):
        b.process.await_output("refused 127.0.0.1: TLS handshake failed: peer sent no certificates")
    client(A, "say", "b/echo", "pinned", 1)


def strangers(rig: Rig) -> None:
    """A wrong uid, a silent connection and a plain HTTP request."""
    a, b = rig.pair("echo")
    b.config["peer"][0]["uid"] = 1000
    check_no_link(a, b, b, "uid 0, which is no peer's")

    b.config["listen"] = ["http:127.0.0.1:8080"]
    b.config["limits"]["handshake_seconds"] = 3
    b.start()
    b.process.await_output("listening")
    with socket.create_connection(("127.0.0.1", 8080), PATIENCE) as silent:
        expect(silent.recv(1), b"")
    b.process.await_output("the handshake took too long")
    with socket.create_connection(("127.0.0.1", 8080), PATIENCE) as browser:
        browser.sendall(b"GET / HTTP/1.1\r\nHost: b\r\n\r\n")
        assert browser.recv(100).startswith(b"HTTP/1.1 426 ")


def listening_sockets(bridge: Bridge) -> list[str]:
    owner = f"pid={bridge.process.child.pid},"
    return [line for line in run("ss", "-Hlnp", "-A", "tcp,unix").splitlines() if owner in line]


def configuration(rig: Rig) -> None:
    rig.serve(B, "echo")
    a, b = rig.link("echo")
    assert b.pin in b.command("check")
    good = b.file.read_text()
    line = good.splitlines().index('peers = ["a"]') + 1
    b.file.write_text(good.replace("peers =", "pears ="))
    message = f"{b.file}:{line}: key `pears`"
    assert message in b.command("run", status=2)
    assert message in run("conbinder-bridge", "reload", "--control", b.config["control"], status=2)
    b.file.write_text(good.replace(B, A))
    assert "`device`: changing it needs a restart" in b.command("reload", status=2)
    b.write()
    client(A, "say", "b/echo", "the old map holds", 1)

    key = b.key.read_text()
    assert "File exists" in run("conbinder-bridge", "keygen", b.key, status=1)
    expect(b.key.read_text(), key)
    os.chmod(b.key, 0o604)
    assert "other users have access" in b.command("check", status=2)

    [control] = listening_sockets(a)
    assert a.config["control"] in control
    assert Path(a.config["control"]).stat().st_mode & 0o077 == 0
