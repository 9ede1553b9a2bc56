# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# What the tests of the file of containers and of the shares have in common.

# shellcheck source=selftests/ctl/common.sh
. "$(dirname "${BASH_SOURCE[0]}")/../ctl/common.sh"

# The tests write the usual files, so they get an /etc/conbinder and records of their own.
own_directory() { mkdir -p "$1" && mount -t tmpfs -o mode=755 tmpfs "$1"; }
{ own_directory /etc/conbinder && own_directory /run/conbinder && own_directory /var/lib/conbinder; } ||
	bail 'mount the directories'

# shellcheck disable=SC2034 # The tests use it.
share_files=/etc/conbinder/sharedservices.d

describe() { cat >/etc/conbinder/containers.toml; }

in_force() { paste -sd' ' /proc/conbinder/sharedservices; }

# with_status COMMAND...: all that it prints, and then its exit status.
with_status() {
	"$@" 2>&1
	echo "status $?"
}

# settings ID: its release and manager, or "none" without a device.
settings() {
	local device=/sys/class/misc/binder$1
	if [[ -e $device ]]; then
		echo "$(<"$device/dialect") $(<"$device/manager")"
	else
		echo none
	fi
}

is_stopped() { grep -q "^container $1: opens=0 " /proc/conbinder/status; }

# stop_container ID PID
stop_container() {
	stop "$2"
	wait_for is_stopped "$1" || bail "stop container $1"
}
