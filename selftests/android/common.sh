# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# What the tests of this suite share.

# shellcheck source=selftests/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/../lib.sh"

has_manager() { vintf-hal-14 has-manager 2>/dev/null; }

has_no_manager() {
	has_manager
	(($? == 1))
}

# Binder lets go of a dead manager a moment after it has been reaped.
stop_everything() {
	stop_all
	wait_for has_no_manager || bail "the host's manager goes away"
}

# use_mode MODE: sets `host_device`, which the host's manager is to serve.
# shellcheck disable=SC2034 # The tests use it.
use_mode() {
	case $1 in
	cooperative) host_device=/dev/binder ;;
	enforced) host_device=/dev/binder0 ;;
	*) bail "'$1' is cooperative or enforced" ;;
	esac
}

# confirm_mode MODE: a test must not pass in another mode than the one it names.
confirm_mode() {
	grep -qx "isolation: $1" /proc/conbinder/status || bail "the isolation is $1"
}

share() { echo "$1" >/proc/conbinder/sharedservices || bail "share $1"; }
