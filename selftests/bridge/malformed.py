# SPDX-License-Identifier: GPL-2.0
"""A peer with a valid key that breaks the protocol in every way that the bridge checks."""

import struct

from mock_peer import LANE, ONE_WAY, ROOT, Kind, MockPeer, call, frame, hello
from mock_peer import openssl_client, request, unix_client
from rig import A, B, Rig, client, expect, note, start

SENDERS, RECEIVERS, FILE, STREAM = range(4)
STREAM_SOCKET = 0
DATA, CREDIT = range(2)
OK = 0
HOLD_CODE = 10
TRUNCATED = "the connection ended inside a frame"


def socket_that_nobody_reads(stream: int) -> bytes:
    not_null_and_no_channel = struct.pack("<ii", 1, 0)
    data = request("sample.IEcho") + not_null_and_no_channel
    return call((len(data), STREAM, stream, STREAM_SOCKET), code=HOLD_CODE, data=data + bytes(24))


def violations() -> list[tuple[str, bytes]]:
    """The reason that the bridge must log, and the bytes that give it."""
    flood = frame(Kind.STREAM, 3, DATA, bytes(1 << 16)) * 16
    return [
        ("an oversized frame", b"\xff\xff\xff\xff"),
        (TRUNCATED, call()[:-5]),
        ("an undecodable frame", frame(99)),
        ("an undecodable frame", frame(Kind.HEARTBEAT, 0)),
        ("a second greeting", hello()),
        ("an id that was never issued", call(lane=77)),
        ("an id that was never issued", frame(Kind.STREAM, 40, CREDIT, 1)),
        ("an id that is not its to issue", frame(Kind.OPEN, 2, "echo")),
        ("a lane id that is in use", frame(Kind.OPEN, LANE, "echo")),
        ("an object that it does not hold", call(target=9)),
        ("an object that it does not hold", call((0, SENDERS, 5), (24, RECEIVERS, 9))),
        ("a file that it never sent", call((0, FILE, 3, 0))),
        ("a release above the count", frame(Kind.RELEASE, LANE, ROOT, 2)),
        ("a reply that nobody asked for", frame(Kind.REPLY, LANE, 1, OK, b"", 0)),
        ("a catalogue that nobody asked for", frame(Kind.CATALOGUE, 2, 0)),
        ("a call nested in one that is not in progress", call(parent=4)),
        ("credit for data that was never sent", frame(Kind.ONE_WAY_CREDIT, LANE, 1)),
        ("data beyond its credit", socket_that_nobody_reads(3) + flood),
        ("data beyond its credit", call(flags=ONE_WAY, data=bytes(600 << 10)) * 4),
        ("a misaligned object", call((2, SENDERS, 5))),
        ("overlapping objects", call((0, SENDERS, 5), (20, SENDERS, 6))),
        ("an object outside its parcel", call((44, SENDERS, 5))),
    ]


def malformed_frames(rig: Rig, carrier: str = "tcp") -> None:
    rig.serve(B, "echo")
    a, b = rig.pair("echo", carrier=carrier)
    mock = rig.bridge("mock", A)
    b.config["peer"].append({"name": "mock", "pin": mock.pin, "uid": 0})
    b.config["export"][0]["peers"].append("mock")
    start(a, b)
    address = b.config["listen"][0]
    before = b.process.peak_memory_kib()
    healthy = rig.start_client(A, "say", "b/echo", "healthy", 1000)
    for number, (reason, data) in enumerate(violations(), 1):
        connect = (
            unix_client(address) if carrier == "unix" else openssl_client(rig, address, mock.key)
        )
        with connect as connection:
            peer = MockPeer(connection)
            peer.open_lane("echo")
            peer.misbehave(data, then_hang_up=reason == TRUNCATED)
        closing = "\nlink to mock: closed: "
        b.process.await_output(closing, times=number)
        logged = b.process.output().split(closing)[-1].splitlines()[0]
        expect(logged.removeprefix("protocol violation: "), reason)
    healthy.finish()
    client(A, "say", "b/echo", "healthy", 1)
    assert "closed" not in a.process.output()
    growth = b.process.peak_memory_kib() - before
    note(f"the bridge grew by {growth} KiB")
    assert growth < 16 << 10
