# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# What the tests of installing share. They run on the host.

# shellcheck source=selftests/lab/common.sh
. "$(dirname "${BASH_SOURCE[0]}")/../lab/common.sh"
set +e
# shellcheck source=selftests/lib.sh
. "$LAB/../lib.sh"

# The project's make in the lab's root, which has no cargo and so takes what has been built.
project_make() { "$LAB/enter" make -s -C "$CHECKOUT" BUILT="$CACHE/cargo/release" "$@"; }

project_make tools COMPONENTS=java CARGO=true >&2 || bail 'build the Java classes'
