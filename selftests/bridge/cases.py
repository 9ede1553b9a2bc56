# SPDX-License-Identifier: GPL-2.0
"""Runs the bridge's tests, and prints KTAP. Each argument is `quick`, `slow` or a test's name."""

import sys
import time
import traceback
from collections.abc import Callable
from functools import partial

import calls
import carriers
import malformed
import policy
from rig import Rig, fresh_rig, note

Case = Callable[[Rig], None]

QUICK: dict[str, Case] = {
    "plain-calls": calls.plain_calls,
    "flags": calls.flags,
    "redirection": policy.redirection,
    "manager": policy.manager,
    "recursion-brief": partial(calls.recursion, parallel=3),
    "frame-counts": calls.frame_counts,
    "identity": calls.identity,
    "references-brief": partial(calls.references, objects=100),
    "death": calls.death,
    "last-words": calls.last_words,
    "location": calls.location,
    "sensors-brief": partial(calls.sensors, records=300, hertz=1000, pause=1),
    "pictures": calls.pictures,
    "refusals": policy.refusals,
    "configuration": policy.configuration,
    "malformed-frames-unix": partial(malformed.malformed_frames, carrier="unix"),
    "carrier-http-brief": partial(carriers.direct, carrier="http", is_brief=True),
}

SLOW: dict[str, Case] = {
    "recursion": calls.recursion,
    "references": calls.references,
    "one-way-pressure": calls.one_way_pressure,
    "deadline": calls.deadline,
    "sensors": calls.sensors,
    "keys": policy.keys,
    "strangers": policy.strangers,
    "malformed-frames": malformed.malformed_frames,
    "carrier-tcp": partial(carriers.direct, carrier="tcp"),
    "carrier-http": partial(carriers.direct, carrier="http"),
    "carrier-xmpp": carriers.xmpp,
    "xmpp-login-faults": carriers.xmpp_login_faults,
}


def main(words: list[str]) -> int:
    cases, sets = QUICK | SLOW, {"quick": list(QUICK), "slow": list(SLOW)}
    names = [name for word in words for name in sets.get(word, [word])]
    if not names or not set(names) <= set(cases):
        print(f"choose from: {' '.join([*sets, *cases])}", file=sys.stderr)
        return 2
    print(f"1..{len(names)}", flush=True)
    failures = 0
    for number, name in enumerate(names, 1):
        began, verdict = time.monotonic(), "ok"
        try:
            with fresh_rig() as rig:
                cases[name](rig)
        except Exception:
            note(traceback.format_exc())
            verdict = "not ok"
            failures += 1
        note(f"{time.monotonic() - began:.0f} s")
        print(f"{verdict} {number} {name}", flush=True)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
