# SPDX-License-Identifier: GPL-2.0-only
# From a kernel log with KUnit's results to a line a test. Exits 1 unless all is well.
# Suites are not indented, their tests are by four spaces, and parameters by eight.

function fail(name, why) {
	printf "not ok %s\n%s", name, why
	failures++
}

function end_suite(finished) {
	if (suite != "" && (!finished || done != planned))
		fail(suite ".unfinished", sprintf("# %d of %d tests ended\n%s", done, planned, notes))
	suite = notes = figures = ""
}

function skip_reason(line) {
	return sub(/.* # SKIP */, "", line) ? line : ""
}

{
	sub(/\r$/, "")
	sub(/^(\[[ 0-9.CT]+\])+ /, "")
}

/^1\.\.[0-9]+$/ {
	suites_planned += substr($1, 4)
}

/^    # Subtest: / {
	end_suite(0)
	suite = $3
	planned = done = 0
	failures_before = failures
	next
}

suite == "" || /KTAP version|# module: |# Subtest: | pass:[0-9]+ fail:|should be marked slow/ {
	next
}

/^    1\.\.[0-9]+$/ {
	planned = substr($1, 4) + 0
	next
}

/^        ok [0-9]+ / {
	reason = skip_reason($0)
	next
}

/^    (not )?ok [0-9]+ / {
	name = $0
	sub(/^ *(not )?ok [0-9]+ (- )?/, "", name)
	sub(/ .*/, "", name)
	name = suite "." name
	if ($1 == "not") {
		fail(name, notes)
	} else if (/ # SKIP/) {
		print "skip " name ": " (skip_reason($0) != "" ? skip_reason($0) : reason)
	} else {
		printf "ok %s\n%s", name, figures
		passes++
	}
	notes = figures = reason = ""
	done++
	next
}

/^(not )?ok [0-9]+ / {
	if ($1 == "not" && failures == failures_before)
		fail(suite, notes)
	end_suite(1)
	suites++
	next
}

# The tests provoke the module's reports by the hundred; only the checker's explain a failure.
/^buddy: / && !/check failed/ {
	next
}

{
	is_figure = /^    # /
	sub(/^ *(# )?/, "# ")
	notes = notes $0 "\n"
	if (is_figure)
		figures = figures $0 "\n"
}

END {
	end_suite(0)
	if (suites < suites_planned)
		fail("kunit.unfinished", sprintf("# %d of %d suites ended\n", suites, suites_planned))
	if (!passes && !failures)
		fail("kunit.empty", "# no test ran\n")
	exit failures > 0
}
