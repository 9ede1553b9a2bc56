# SPDX-License-Identifier: GPL-2.0
# Reads one test's KTAP, given its exit `status` and time `limit`, and prints
# the result that its own lines leave out, if there is one.

/^(not )?ok( |$)/ { results++ }
/^not ok( |$)/ { failures++ }
/^1\.\.[0-9]+/ { plan = $0; planned = substr($1, 4) + 0 }
/^Bail out!/ { bailed = 1 }

END {
	if (status == 124)
		print "not ok - no result within " limit " seconds"
	else if (bailed)
		print "not ok - the test bailed out"
	else if (plan == "")
		print "not ok - no plan; the exit status was " status
	else if (planned != results)
		print "not ok - " planned " results were planned and " results + 0 " came"
	else if (planned == 0 && plan ~ /# SKIP/ && (status == 0 || status == 4))
		print "ok - the whole test " substr(plan, index(plan, "#"))
	else if (planned == 0)
		print "not ok - the test checked nothing"
	else if (status != 0 && status != 4 && !failures)
		print "not ok - the exit status was " status
}
