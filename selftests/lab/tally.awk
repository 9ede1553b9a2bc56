# SPDX-License-Identifier: GPL-2.0
# Sums up a run's output, and fails if a test failed or none passed.

/^== / { test = substr($0, 4) }
/^ok( |$)/ { if (toupper($0) ~ /# SKIP/) skipped++; else passed++ }
/^not ok( |$)/ { failures[++failed] = test ": " $0 }

END {
	print ""
	for (i = 1; i <= failed; i++)
		print "FAILED " failures[i]
	printf "%d passed, %d failed%s\n", passed, failed, skipped ? ", " skipped " skipped" : ""
	exit failed || !passed
}
