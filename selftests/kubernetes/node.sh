# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Makes the guest a Kubernetes node without a cluster: containerd, and a kubelet
# that takes its pods from a directory. The guest has no CNI plugin, so pods use its
# network, which is only loopback.

PATIENCE=400
# shellcheck source=selftests/ctl/common.sh
. "$(dirname "${BASH_SOURCE[0]}")/../ctl/common.sh"
# Pods outlast the kubelet and keep the module busy. They end with the guest.
trap - EXIT

PLUGIN=$CHECKOUT/tools/device-plugin
MANIFESTS=$SCRATCH/manifests
NODE_ADDRESS=10.0.0.1

# As wait_for, but it leaves the emulated CPU to the kubelet between tries.
eventually() { wait_for succeeds_or_pauses "$@"; }

succeeds_or_pauses() {
	"$@" && return
	sleep 2
	return 1
}

# import_image NAME PROGRAM...
import_image() {
	local programs
	mapfile -t programs < <(command -v "${@:2}")
	"$PLUGIN/make-image" "localhost/$1:latest" "$SCRATCH/image.tar" "${programs[@]}" &&
		ctr --namespace k8s.io images import "$SCRATCH/image.tar"
}

start_containerd() {
	local directory
	# The guest's root is an overlay, on which no other can lie.
	for directory in /var/lib/{containerd,kubelet}; do
		mkdir -p "$directory"
		mount -t tmpfs tmpfs "$directory"
	done
	mount --make-rshared /
	# A node's address must not be in 127.0.0.0/8.
	ip address add "$NODE_ADDRESS/32" dev lo
	cat >"$SCRATCH/containerd.toml" <<-'END'
		version = 2
		[plugins."io.containerd.grpc.v1.cri"]
		enable_cdi = true
		sandbox_image = "localhost/pause:latest"
		# Under emulation crun starts a pod in a fraction of runc's time.
		[plugins."io.containerd.grpc.v1.cri".containerd.runtimes.runc]
		runtime_type = "io.containerd.runc.v2"
		options = {BinaryName = "crun"}
	END
	spawn containerd --config "$SCRATCH/containerd.toml" &>"$SCRATCH/containerd.log"
	eventually ctr version &>/dev/null || bail 'start containerd'
	printf '#!/bin/busybox sh\nexec /bin/busybox sleep 1000000\n' | install /dev/stdin "$SCRATCH/pause"
	import_image pause "$SCRATCH/pause" busybox >/dev/null || bail 'import the pause image'
}

# start_kubelet PROGRAM: its pid is in $kubelet.
start_kubelet() {
	mkdir -p "$MANIFESTS"
	cat >"$SCRATCH/kubelet.yaml" <<-END
		apiVersion: kubelet.config.k8s.io/v1beta1
		kind: KubeletConfiguration
		staticPodPath: $MANIFESTS
		containerRuntimeEndpoint: unix:///run/containerd/containerd.sock
		address: 127.0.0.1
		readOnlyPort: 10255
		authentication: {webhook: {enabled: false}}
		authorization: {mode: AlwaysAllow}
		resolvConf: ""
		makeIPTablesUtilChains: false
		cgroupsPerQOS: false
		cpuCFSQuota: false
		enforceNodeAllocatable: []
		localStorageCapacityIsolation: false
		evictionHard: {memory.available: 1Mi}
		imageGCHighThresholdPercent: 100
		syncFrequency: 15s
		nodeStatusUpdateFrequency: 5m
		runtimeRequestTimeout: 5m
	END
	spawn "$1" --config "$SCRATCH/kubelet.yaml" --node-ip "$NODE_ADDRESS" \
		--node-labels conbinder=enabled &>>"$SCRATCH/kubelet.log"
	# shellcheck disable=SC2034 # For the test.
	kubelet=$!
}

# submit NAME: makes a static pod of the specification on standard input.
submit() {
	jq --arg name "$1" '{apiVersion: "v1", kind: "Pod", metadata: {name: $name},
		spec: (. + {hostNetwork: true})}' >"$SCRATCH/pod.json" &&
		mv "$SCRATCH/pod.json" "$MANIFESTS/$1.json"
}

delete() { rm "$MANIFESTS/$1.json"; }

# status_of NAME FILTER
status_of() {
	busybox wget -qO- http://127.0.0.1:10255/pods 2>/dev/null |
		jq -r --arg name "$1-guest" ".items[]? | select(.metadata.name == \$name) | .status | $2"
}

# status_matches NAME FILTER REGEX
status_matches() { [[ $(status_of "$1" "$2") =~ $3 ]]; }

is_running() { status_matches "$1" '.containerStatuses[0].state | keys? | .[]' running; }

crun() { command crun --root /run/containerd/runc/k8s.io "$@"; }

# The runtime's name for the pod's container.
task_of() { status_of "$1" '.containerStatuses[0].containerID | ltrimstr("containerd://")'; }

# inside NAME COMMAND...
inside() { crun exec "$(task_of "$1")" "${@:2}"; }

# offers RESOURCE IDS: whether these are the devices that the kubelet knows as healthy.
offers() {
	[[ $(jq -r --arg resource "$1" '.Data.RegisteredDevices[$resource] // [] | sort | join(" ")' \
		/var/lib/kubelet/device-plugins/kubelet_internal_checkpoint 2>/dev/null) == "$2" ]]
}

show_logs() {
	note "$(tail -n 30 "$SCRATCH"/*.log /var/log/pods/*/*/*.log | cut -c1-500)"
}

# require NAME COMMAND...: a check without which the others make no sense.
require() {
	check "$@" && return
	show_logs
	finish
}
