# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# What the tests that use libbinder-probe share.

# shellcheck source=selftests/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/../lib.sh"

# probe ID COMMAND...
probe() { timeout "$PATIENCE" libbinder-probe-14 "/dev/binder$1" "${@:2}" 2>>"$SCRATCH/probe.log"; }

is_registered() { probe "$1" stability "$2" >/dev/null; }

# await ID NAME...
await() {
	local name
	for name in "${@:2}"; do
		wait_for is_registered "$1" "$name" && continue
		note "$(tail -n 20 "$SCRATCH"/*.log)"
		bail "container $1 gets $name"
	done
}

# serve ID NAME...
serve() {
	spawn libbinder-probe-14 "/dev/binder$1" serve "${@:2}" 2>>"$SCRATCH/probe.log"
	await "$@"
}

# configure NAME ID LINE...: writes a bridge's file.
configure() {
	printf '%s\n' "name = '$1'" "device = '/dev/binder$2'" "control = '$SCRATCH/$1.control'" \
		"limits = { handshake_seconds = $PATIENCE, silence_seconds = $PATIENCE }" \
		"${@:3}" >"$SCRATCH/$1.toml"
}

# configure_exporter ID ENTRY...: the bridge `far`. An entry is a service's name, then more keys.
configure_exporter() {
	local entry lines=()
	for entry in "${@:2}"; do
		lines+=('[[export]]' "peers = ['near']" "service = $entry")
	done
	configure far "$1" "listen = ['unix:$SCRATCH/link']" "peer = [{ name = 'near', uid = 0 }]" "${lines[@]}"
}

# configure_importer ID ENTRY...: the bridge `near`.
configure_importer() {
	local entry lines=()
	for entry in "${@:2}"; do
		lines+=('[[import]]' "peer = 'far'" "service = $entry")
	done
	configure near "$1" 'manager = { uids = [0] }' \
		"peer = [{ name = 'far', uid = 0, connect = 'unix:$SCRATCH/link' }]" "${lines[@]}"
}

# start_bridge NAME: its pid is in $!.
start_bridge() { spawn conbinder-bridge run --config "$SCRATCH/$1.toml" 2>"$SCRATCH/$1.log"; }

# bridge NAME COMMAND
bridge() { conbinder-bridge "$2" --config "$SCRATCH/$1.toml"; }
