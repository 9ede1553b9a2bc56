# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# One scenario for every runtime: two containers register the same name and
# share a service of the host. A test defines how its runtime does two things:
#   start ID COMMAND...   starts container ID with COMMAND as its first process
#   inside ID COMMAND...  runs COMMAND in it

# shellcheck source=selftests/recipes/common.sh
. "$(dirname "${BASH_SOURCE[0]}")/../recipes/common.sh"

# make_root DIRECTORY: a root file system with the programs and their libraries.
make_root() {
	local programs
	mapfile -t programs < <(command -v demo-service demo-stack conbinderctl rsb_hub busybox)
	mkdir -p "$1"/{bin,dev,etc,proc,run,sbin,sys,tmp,usr}
	chmod 1777 "$1/tmp"
	cp "${programs[@]}" "$1/bin/"
	ldd "${programs[@]}" 2>/dev/null | grep -oP '\s\K/\S+' | sort -u | xargs cp --parents -L -t "$1"
	chroot "$1" /bin/busybox --install -s /bin
	# Like Android's init, it starts managers of its own for the other contexts.
	install /dev/stdin "$1/bin/guest-init" <<-'END'
		#!/bin/sh
		export PATH=/bin
		for context in hwbinder vndbinder; do
			[ -e /dev/$context ] && mkdir -p /dev/binderfs &&
				rsb_hub --insecure-allow-all --device ../$context >>/tmp/managers.log 2>&1 &
		done
		exec demo-service serve activity "$1"
	END
	install /dev/stdin "$1/bin/own-manager-init" <<-'END'
		#!/bin/sh
		export PATH=/bin
		mkdir -p /dev/binderfs
		rsb_hub --insecure-allow-all --device ../binder >>/tmp/managers.log 2>&1 &
		until demo-service serve activity "$1" >/dev/null 2>&1; do sleep 0.1; done
	END
}

prepare_host() {
	# A pair serves only the uid of its first manager, so an earlier test's must go.
	unload_module
	conbinderctl recipes --prune
	load_module
	start_conbinder_manager
	serve 0 activity host
	serve 0 power mains
}

give_root_subordinate_ids() {
	grep -qs ^root: /etc/subuid || echo root:1000000:1000000000 | tee -a /etc/subuid >>/etc/subgid
}

has_registered() { [[ $(query 'map(.name) - ["manager"]' services "$1") == '["activity"]' ]]; }

# A command that tells whose /dev/binder it has.
# shellcheck disable=SC2034 # The tests use it.
SAY_CONTAINER=(sh -c 'conbinderctl doctor | grep -o "belongs to container [0-9]*" || echo real binder')

run_scenario() {
	local id
	for id in 1 2; do
		check "container $id starts" start "$id" /bin/guest-init "guest$id" || finish
		check 'and registers "activity"' wait_for has_registered "$id" || finish
	done
	check_eq 'each gets its own' 'guest1 guest2 host' \
		"$(inside 1 demo-service call activity) $(inside 2 demo-service call activity) $(demo-service call activity)"
	check_eq 'every user in them may open the binder' '666 666' \
		"$(inside 1 stat -c %a /dev/binder) $(inside 2 stat -c %a /dev/binder)"
	check_silent 'and another user of the host can reach no node' reachable_by 4242 1
	check_eq "the host's power is hidden" 'no such service' "$(inside 1 demo-service call power)"
	conbinderctl share power
	check_eq 'until it is shared' 'mains mains' \
		"$(inside 1 demo-service call power) $(inside 2 demo-service call power)"
	check_eq 'a list shows no more than that' 'activity power' "$(inside 2 demo-service list)"
	check_match 'the doctor is content inside' 'container 2.*0 broken' "$(inside 2 conbinderctl doctor)"
	check_eq 'both are in the stack' '[0,1,2]' "$(query '.stack | sort' status)"
	check_fails "the other's device is out of reach" 'not permitted' inside 1 \
		sh -c "mknod /dev/other c $(stat -Lc '%Hr %Lr' /dev/binder2) && true </dev/other"
	check_private_contexts
}

# Leaves container 3 running.
run_own_manager_scenario() {
	conbinderctl set 3 --manager own
	check 'a container with its own manager starts' start 3 /bin/own-manager-init guest3 || finish
	check 'and registers "activity" with it' wait_for has_registered 3 || finish
	check_eq "it reaches that and the host's power" 'guest3 mains' \
		"$(inside 3 demo-service call activity) $(inside 3 demo-service call power)"
	check_match 'the doctor is content inside it' 'container 3.*0 broken' "$(inside 3 conbinderctl doctor)"
	check_fails 'set names its processes' 'open in .*rsb_hub' conbinderctl set 3 --manager host
}

# A binder context has room for one manager, so four managers show four contexts.
check_private_contexts() {
	local id context
	[[ -e /dev/conbinder/1/hwbinder ]] || {
		skip 'private hwbinder and vndbinder' 'this kernel has no binderfs, and its binder has made no pairs'
		return
	}
	for id in 1 2; do
		check_eq "container $id has the nodes, for every user" '666 666 666' \
			"$(inside "$id" stat -c %a /dev/{,hw,vnd}binder | paste -sd' ')"
		for context in hwbinder vndbinder; do
			check "container $id runs its own manager on $context" wait_for has_manager /dev/conbinder/$id/$context ||
				note "$(inside "$id" cat /tmp/managers.log)"
		done
	done
}

has_manager() {
	unshare --mount sh -c "mount --bind $1 /dev/binder &&
		demo-service list" | grep -qx manager
}
