# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Runs Android's managers, and clients that answer one line to each command.
# There are programs for the releases 10, 11, 14, 15qpr1 and 16; those of 16 also
# serve for 17. The modes are cooperative, enforced and strict. With
# HOST_MANAGER=conbinder, conbinder-manager takes the place of the host's.

# shellcheck source=selftests/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/../lib.sh"

shopt -s extglob

# The release of the host's manager, and how it isolates.
release='' mode='' host_manager=${HOST_MANAGER:-foreign}
declare -A to_client from_client client_pid
declare -A release_of init_of own_manager_of

# has_call_of FIRST RELEASE: whether RELEASE has the calls that FIRST brought.
has_call_of() { ((${2%qpr*} >= $1)); }

# child_of PID: sets `child`, and fails while there is none.
child_of() {
	read -r child _ <"/proc/$1/task/$1/children"
	[[ -n $child ]]
}

container_is_up() { child_of "$1" && [[ $(<"/proc/$child/comm") == sleep ]]; }

# start_container ID host|own RELEASE: the programs of such a container share their
# pids, as under a runtime. Those of any other each get namespaces of their own.
start_container() {
	local child
	[[ "$2 $3" == "host $release" ]] || set_container "$@" || bail "$label: set container $*"
	spawn_in "$1" sleep infinity
	wait_for container_is_up $! || bail "$label: start container $1"
	release_of[$1]=$3 init_of[$1]=$child
}

# launch ID|host COMMAND...
launch() {
	if [[ -v init_of[$1] ]]; then
		spawn nsenter --target "${init_of[$1]}" --mount --pid "${@:2}"
	else
		spawn_in "$@"
	fi
}

# start_client WHO ID|host
start_client() {
	local input=$SCRATCH/$1.in output=$SCRATCH/$1.out speaks=${release_of[$2]-$release} to from
	mkfifo "$input" "$output"
	exec {to}<>"$input" {from}<>"$output"
	to_client[$1]=$to from_client[$1]=$from
	launch "$2" "android-client-${speaks/17/16}" <"$input" >"$output" 2>>"$SCRATCH/$1.log"
	client_pid[$1]=$!
}

stop_client() {
	local who to from
	for who; do
		to=${to_client[$who]} from=${from_client[$who]}
		stop "${client_pid[$who]}"
		exec {to}>&- {from}<&-
		unset "to_client[$who]"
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

# sorted WORDS
sorted() {
	local words
	read -ra words <<<"$1"
	mapfile -t words < <(printf '%s\n' "${words[@]}" | LC_ALL=C sort)
	echo "${words[*]}"
}

# expect_list NAME WHO NAMES: in any order, as the releases differ in theirs.
expect_list() {
	ask "$2" list
	check_eq "$label: $1" "$3" "$(sorted "$answer")"
}

# manager_command RELEASE DEVICE: sets `manager`.
manager_command() {
	if [[ $1 == 1[67] ]]; then
		manager=(rsb_hub --insecure-allow-all --device "../..$2")
	else
		manager=("$CACHE/android/$1/bin/servicemanager" "$2")
	fi
}

# The client `host` must be running: it tells when the manager has come or gone.
start_manager() {
	local manager device=/dev/binder
	[[ $mode == cooperative ]] || device=/dev/binder0
	manager_command "$release" $device
	[[ $host_manager == foreign ]] || manager=(conbinder-manager --device "$device" --dialect "$release")
	ask host await-no-manager
	spawn "${manager[@]}" 2>>"$SCRATCH/manager.log"
	manager_pid=$!
	ask host await-manager
}

stop_manager() {
	stop "$manager_pid"
	ask host await-no-manager
}

# status_has ID PATTERN: whether the container's line in the status has these fields.
status_has() {
	local line
	while read -r line; do
		# shellcheck disable=SC2053 # It is a pattern.
		[[ "$line " != "container $1:"*\ $2\ * ]] || return 0
	done </proc/conbinder/status
	return 1
}

own_manager_runs() {
	local child
	child_of "${own_manager_of[$1]}" && status_has "$1" "own_manager=running own_manager_pid=$child"
}

# start_own_manager ID
start_own_manager() {
	local manager log=$SCRATCH/manager$1.log
	manager_command "${release_of[$1]}" /dev/binder
	launch "$1" "${manager[@]}" 2>>"$log"
	own_manager_of[$1]=$!
	wait_for own_manager_runs "$1" && return
	note "$(cat "$log" /proc/conbinder/status)"
	bail "$label: the manager of container $1 starts"
}

stop_own_manager() {
	stop "${own_manager_of[$1]}"
	wait_for status_has "$1" 'own_manager=absent own_manager_pid=0' ||
		bail "$label: the status shows that the manager of container $1 has gone"
}

# waits_for_requests PID: whether its child sleeps in epoll_wait, epoll_pwait or
# BINDER_WRITE_READ, as an idle manager does.
waits_for_requests() {
	local child
	child_of "$1" && [[ $(<"/proc/$child/syscall") =~ ^(232|281|16\ [^\ ]+\ 0xc0306201)\  ]]
}

# begin RELEASE MODE [PARAMETER]...: loads the module and starts the client
# `host`. Fails, with a skip, if a built-in conbinder has other parameters.
begin() {
	local strict=0
	release=$1 mode=$2 label="Android $1, $2"
	[[ $mode != strict ]] || strict=1
	[[ $host_manager == foreign ]] || label+=", conbinder-manager"
	if ! load_module "dialect=$release" "strict=$strict" "${@:3}"; then
		skip "$label" "conbinder is built in with other parameters"
		return 1
	fi
	start_client host host
}

# begin_pair HOST[:CONTAINER[:host|own]] MODE: `begin` for a host of one release and
# containers of another. Sets `guest_release` and `guest_manager`, which default to
# the host's release and to `host`.
begin_pair() {
	local host
	IFS=: read -r host guest_release guest_manager <<<"$1"
	: "${guest_release:=$host}" "${guest_manager:=host}"
	begin "$host" "$2" || return
	[[ $1 != *:* ]] || label="Android $guest_release with manager=$guest_manager under ${label#Android }"
}

end() {
	local who to from
	stop_all
	for who in "${!to_client[@]}"; do
		to=${to_client[$who]} from=${from_client[$who]}
		exec {to}>&- {from}<&-
	done
	to_client=() release_of=() init_of=()
	rm -f "$SCRATCH"/*.{in,out,log}
}

# share ENTRY...: makes these all the shares.
share() { echo '!*' "$@" >/proc/conbinder/sharedservices; }

# requests renamed|shared|refused [ID]: that counter, of one container or of all.
requests() {
	local line total=0
	while read -r line; do
		[[ ! $line =~ ^container\ ${2:-[0-9]+}:.*\ $1=([0-9]+) ]] || ((total += BASH_REMATCH[1]))
	done </proc/conbinder/status
	echo $total
}

# shellcheck disable=SC2120 # The container is optional.
refusals() { requests refused "$@"; }

isolation() { sed -n 's/^isolation: //p' /proc/conbinder/status; }
