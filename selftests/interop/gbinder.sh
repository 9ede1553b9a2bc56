# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Runs libgbinder's tools in container 2, for tests that have sourced common.sh.

gbinder_settings=/etc/gbinder.d/conbinder-test.conf
trap 'rm -f $gbinder_settings; clean_up' EXIT

# in_two SCRIPT: one container start for several commands.
in_two() { in_container 2 timeout "$PATIENCE" sh -c "$1" 2>"$SCRATCH/tools.log"; }

# configure_gbinder RELEASE [MANAGER-VARIANT]
configure_gbinder() {
	local protocol=aidl3 manager=aidl3
	case $1 in
	[4-8]) protocol=aidl manager=aidl ;;
	9) protocol=aidl manager=aidl2 ;;
	10) protocol=aidl2 manager=aidl2 ;;
	12) protocol=aidl4 ;;
	15qpr*) manager=aidl5 ;;
	16 | 17) manager=aidl6 ;;
	esac
	manager=${2:-$manager}
	mkdir -p "${gbinder_settings%/*}"
	printf '[%s]\nDefault = %s\n/dev/binder = %s\n' Protocol $protocol $protocol \
		ServiceManager "$manager" "$manager" >$gbinder_settings
}

# gbinder_tools TAG NAMES: the container lists NAMES, and its activity answers TAG. The
# host's power is shared with it, and the host's secret is not.
# shellcheck disable=SC2154 # common.sh sets the label and the release.
gbinder_tools() {
	local call='binder-call -d /dev/binder -a' ping='binder-ping -q -d /dev/binder'
	check_eq "$label: binder-list" "$2" "$(sorted "$(in_two 'binder-list -d /dev/binder | xargs')")"
	if [[ $guest_release == 15qpr1 ]]; then
		skip "$label: binder-call and binder-ping" "libgbinder cannot read the lookups of 15 QPR1"
		return
	fi
	check_match "$label: binder-call" "\"$1\".*\"host\"" \
		"$(in_two "$call activity 1 reply s16; $call power 1 reply s16")"
	check_eq "$label: binder-ping" $'found\nmissing' \
		"$(in_two "$ping activity && echo found; $ping secret || echo missing")"
}
