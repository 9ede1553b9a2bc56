# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# What the tests of the containers' nodes share.

# shellcheck source=selftests/ctl/common.sh
. "$(dirname "${BASH_SOURCE[0]}")/../ctl/common.sh"

RULE=/etc/udev/rules.d/60-conbinder.rules

has_binderfs() { grep -qw binder /proc/filesystems; }

# as UID COMMAND...
as() { setpriv --reuid "$1" --regid "$1" --clear-groups "${@:2}"; }

set_owner() { conbinderctl owner "$1" "$2"; }

# reachable_by UID ID: the paths of the host by which that user can open a device of the container.
reachable_by() {
	local path
	for path in /dev/{binder,conbinder-hw,conbinder-vnd}"$2" /dev/conbinder/"$2"/* \
		/run/conbinder/binderfs*/{hw,vnd}binder"$2"; do
		[[ ! -e $path ]] || ! as "$1" test -r "$path" || echo "$path"
	done
}

start_udev() {
	udevadm control --reload 2>/dev/null || spawn /usr/lib/systemd/systemd-udevd 2>"$SCRATCH/udevd.log"
	wait_for udevadm control --ping 2>/dev/null || bail "start udev: $(xargs <"$SCRATCH/udevd.log")"
}

# The test must call remove_rule when it exits.
install_rule() {
	mkdir -p "${RULE%/*}"
	sed "s|@BINDIR@|$SCRATCH|" "$CHECKOUT/packaging/system/60-conbinder.rules.in" >$RULE
	start_udev
}

# Leaves no link for a later test, which has no udev to remove it.
remove_rule() {
	rm -f $RULE
	stop_all
	unload_module
	conbinderctl recipes --prune
	rm -rf /run/udev
	local link
	for link in /dev/conbinder-*; do
		[[ ! -L $link ]] || { rm "$link" && mknod -m 600 "$link" c 10 "$(cut -d: -f2 "/sys/class/misc/${link##*/}/dev")"; }
	done
}
