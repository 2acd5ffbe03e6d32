// SPDX-License-Identifier: GPL-2.0-only
/* Outcomes as a table, or as the JSON of "buddyctl bench clock". */
#include <math.h>
#include <stdio.h>

#include "host.h"
#include "output.h"

static bool as_json;
static unsigned int rows, headlines;
static double log_sum;

void output_open(bool json)
{
	as_json = json;
}

void output_close(void)
{
	if (as_json)
		puts(rows ? "]}" : "{\"results\": []}");
	else if (headlines > 1)
		printf("geometric mean of %u headline cases: %.2f\n", headlines,
		       exp(log_sum / headlines));
}

void host_begin(void)
{
	for (struct stub *stub = stubs; stub < stubs_end; stub++)
		stub->timed = 0;
}

static double locks_per_1000(const struct host_cost *cost)
{
	return 500.0 * cost->locks / cost->pairs;
}

static void print_line(const struct host_outcome *outcome)
{
	if (!rows)
		printf("Linux %s: nanoseconds a pair, and our shared locks in 1,000 operations\n"
		       "%-20s %8s  %-17s %8s %6s %7s\n", outcome->release, "CASE", "OURS",
		       "AGAINST", "PEER", "RATIO", "LOCKS");
	printf("%-20s %8.1f  %-17s %8.1f %6.2f", outcome->name, outcome->ours.median / 1e3,
	       outcome->peer, outcome->theirs.median / 1e3, outcome->ratio / 1e3);
	if (outcome->locks_counted)
		printf(" %7.2f", locks_per_1000(&outcome->ours));
	else
		printf(" %7s", "-");
	for (const struct stub *stub = stubs; stub < stubs_end; stub++)
		if (stub->timed)
			printf(" [%s x%lu]", stub->name, stub->timed);
	putchar('\n');
}

static void print_json_cost(const char *key, const struct host_cost *cost)
{
	printf("\"%s\": {\"median\": %.3f, \"low\": %.3f, \"high\": %.3f, ", key,
	       cost->median / 1e3, cost->low / 1e3, cost->high / 1e3);
	printf("\"loop\": 0, \"locks_per_1000\": %.3f}, ", locks_per_1000(cost));
}

static void print_json(const struct host_outcome *outcome)
{
	const char *comma = "";

	if (rows)
		fputs(", ", stdout);
	else
		printf("{\"release\": \"%s\", \"results\": [", outcome->release);
	printf("{\"group\": \"clock\", \"what\": \"%s\", \"against\": \"%s\", \"headline\": %s, ",
	       outcome->name, outcome->peer, outcome->headline ? "true" : "false");
	print_json_cost("ours", &outcome->ours);
	print_json_cost("other", &outcome->theirs);
	printf("\"ratio\": %.3f, \"stubs\": {", outcome->ratio / 1e3);
	for (const struct stub *stub = stubs; stub < stubs_end; stub++) {
		if (stub->timed) {
			printf("%s\"%s\": %lu", comma, stub->name, stub->timed);
			comma = ", ";
		}
	}
	fputs("}}", stdout);
}

void host_report(const struct host_outcome *outcome)
{
	(as_json ? print_json : print_line)(outcome);
	fflush(stdout);
	rows++;
	if (outcome->headline) {
		headlines++;
		log_sum += log(outcome->ratio / 1e3);
	}
}
