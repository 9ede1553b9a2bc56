# SPDX-License-Identifier: GPL-2.0
# Reads a GoogleTest program's output and prints "TEST OK|FAILED|SKIPPED" for
# each test, and for the tear-down after them. Fails if the run broke off.

/^\[=+\] Running [0-9]+ tests? / { planned = $3 }
/^\[ +(OK|FAILED|SKIPPED) +\] .* \([0-9]+ ms\)$/ {
	sub(/,$/, "", $4)
	print $4, $2
	results++
}
/^\[-+\] Global test environment tear-down/ { tear_down = "OK" }
/: Failure$/ && tear_down { tear_down = "FAILED" }
/^\[=+\] [0-9]+ tests? from .* ran\./ { ended = 1 }

END {
	if (!ended || results != planned)
		exit 1
	print "tear-down", tear_down
}
