# SPDX-License-Identifier: GPL-2.0
# The targets that run in the lab; see Documentation/development.rst.

selftests := $(dir $(lastword $(MAKEFILE_LIST)))

TEST_JOBS ?= 2

.PHONY: test test-all lint demo demo-bridge bench

test:
	@$(selftests)run

test-all:
	@$(selftests)run --all --jobs $(TEST_JOBS)

lint:
	@$(selftests)lint

demo:
	@$(selftests)demo/run

demo-bridge:
	@$(selftests)bridge/demo

bench:
	@$(selftests)bench/run
	@$(selftests)bridge/bench
