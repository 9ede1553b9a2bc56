# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Runs Android's managers, and clients that answer one line to each command.
# Tests set `release` to 10, 11, 14 or 16, and `mode` to cooperative or enforced.

# shellcheck source=selftests/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/../lib.sh"

release='' mode=''
declare -A to_client from_client client_pid

# start_client WHO ID|host
start_client() {
	local input=$SCRATCH/$1.in output=$SCRATCH/$1.out to from
	mkfifo "$input" "$output"
	exec {to}<>"$input" {from}<>"$output"
	to_client[$1]=$to from_client[$1]=$from
	spawn_in "$2" "android-client-$release" <"$input" >"$output" 2>>"$SCRATCH/$1.log"
	client_pid[$1]=$!
}

stop_client() {
	local who to from
	for who; do
		to=${to_client[$who]} from=${from_client[$who]}
		stop "${client_pid[$who]}"
		exec {to}>&- {from}<&-
		rm "$SCRATCH/$who".{in,out,log}
	done
}

# send WHO COMMAND
send() { echo "$2" >&"${to_client[$1]}"; }

# receive WHO: sets `answer`.
receive() {
	read -r -t "$PATIENCE" -u "${from_client[$1]}" answer && return
	note "$(<"$SCRATCH/$1.log")"
	bail "$label: client $1 answers"
}

ask() {
	send "$@"
	receive "$1"
}

# expect NAME [WHO COMMAND ANSWER]...: one result for the whole exchange.
expect() {
	local name="$label: $1" wrong=
	shift
	while (($#)); do
		ask "$1" "$2"
		[[ $answer == "$3" ]] || wrong+="$1: '$2' gave '$answer', not '$3'"$'\n'
		shift 3
	done
	if [[ -z $wrong ]]; then pass "$name"; else fail "$name" "$wrong"; fi
}

# Sets `manager` to the command that serves the device $1.
manager_command() {
	if ((release == 16)); then
		manager=(rsb_hub --insecure-allow-all --device "../..$1")
	else
		manager=("$CACHE/android/$release/bin/servicemanager" "$1")
	fi
}

# The client `host` must be running: it tells when the manager has come or gone.
start_manager() {
	local manager device=/dev/binder
	[[ $mode == cooperative ]] || device=/dev/binder0
	manager_command $device
	ask host await-no-manager
	spawn "${manager[@]}" 2>>"$SCRATCH/manager.log"
	manager_pid=$!
	ask host await-manager
}

stop_manager() {
	stop "$manager_pid"
	ask host await-no-manager
}

# begin RELEASE MODE [PARAMETER]...: loads the module and starts the client
# `host`. Fails, with a skip, if a built-in conbinder has other parameters.
begin() {
	release=$1 mode=$2 label="Android $1, $2"
	if ! load_module "dialect=$release" "${@:3}"; then
		skip "$label" "conbinder is built in with other parameters"
		return 1
	fi
	start_client host host
}

end() {
	stop_all
	rm -f "$SCRATCH"/*.{in,out,log}
}

# share ENTRY...: makes these the whole whitelist.
share() { echo '!*' "$@" >/proc/conbinder/sharedservices; }

# refusals [ID]: how many requests were refused, of one container or of all.
# shellcheck disable=SC2120 # The argument is optional.
refusals() {
	local line total=0
	while read -r line; do
		[[ ! $line =~ ^container\ ${1:-[0-9]+}:.*\ refused=([0-9]+) ]] || ((total += BASH_REMATCH[1]))
	done </proc/conbinder/status
	echo $total
}

isolation() { sed -n 's/^isolation: //p' /proc/conbinder/status; }
