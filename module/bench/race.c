// SPDX-License-Identifier: GPL-2.0-only
/* Choosing cases, and timing both sides of each in turn, so that noise falls on both alike. */
#include <linux/ktime.h>
#include <linux/log2.h>
#include <linux/math64.h>
#include <linux/mm.h>
#include <linux/string.h>

#include "base/compat.h"
#include "bench/race.h"

#define ROUNDS		41
/* Unless the rounds are given, a case ends once it has had so many and so long. */
#define MIN_ROUNDS	7
#define ENOUGH_NS	(2ULL * NSEC_PER_SEC)
#define POOL_SIZE	SZ_128M
#define MAX_PATTERNS	32

enum setting { SIZE, PAGES, LIVE, PAIRS, CPUS, POOL, NR_ROUNDS, SETTINGS };

static const struct {
	const char *key;
	u64 least, most;
} ranges[SETTINGS] = {
	[SIZE] = { "size=", 8, SZ_1M },
	[PAGES] = { "pages=", 1, 1 << BUDDY_KERNEL_ORDER },
	[LIVE] = { "live=", 1, BENCH_MAX_LIVE },
	[PAIRS] = { "pairs=", 1, SZ_256M },
	[CPUS] = { "cpus=", 1, UINT_MAX },
	[POOL] = { "pool=", SZ_1M, SZ_1G },
	[NR_ROUNDS] = { "rounds=", 1, 255 },
};

struct request {
	unsigned int settings[SETTINGS];	/* 0 unless given */
	const char *patterns[MAX_PATTERNS];
	unsigned int nr_patterns;
};

static bool is_a_name(const char *pattern)
{
	const struct bench_case *race = bench_cases;

	while (race->name && strcmp(race->name, pattern))
		race++;
	return race->name;
}

static bool matches(const struct bench_case *race, const char *pattern)
{
	return is_a_name(pattern) ? !strcmp(race->name, pattern) : !!strstr(race->name, pattern);
}

static bool is_chosen(const struct request *request, const struct bench_case *race)
{
	unsigned int i;

	for (i = 0; i < request->nr_patterns; i++)
		if (matches(race, request->patterns[i]))
			return true;
	return !request->nr_patterns;
}

static int parse_pattern(struct request *request, const char *word)
{
	const struct bench_case *race = bench_cases;

	while (race->name && !matches(race, word))
		race++;
	if (!race->name)
		return -ENOENT;
	if (request->nr_patterns == MAX_PATTERNS)
		return -E2BIG;
	request->patterns[request->nr_patterns++] = word;
	return 0;
}

static int parse_setting(struct request *request, const char *word)
{
	enum setting setting = 0;
	char *end;
	u64 value;

	while (setting < SETTINGS && !strstarts(word, ranges[setting].key))
		setting++;
	if (setting == SETTINGS)
		return -ENOENT;
	value = memparse(word + strlen(ranges[setting].key), &end);
	if (*end || value < ranges[setting].least || value > ranges[setting].most ||
	    (setting == PAGES && !is_power_of_2(value)) ||
	    (setting == CPUS && value > num_online_cpus()))
		return -ERANGE;
	request->settings[setting] = value;
	return 0;
}

static int parse(struct request *request, char *words, struct bench_judge *judge)
{
	const char *word;
	int err = 0;

	while (!err && (word = strsep(&words, " \t\n"))) {
		judge->culprit = word;
		if (strchr(word, '='))
			err = parse_setting(request, word);
		else if (*word)
			err = parse_pattern(request, word);
	}
	return err;
}

static struct bench_load load_of(const struct bench_case *race, const unsigned int *settings)
{
	struct bench_load load = race->load;

	load.cpus = settings[CPUS] ?: load.cpus;
	load.pairs = settings[PAIRS] ?: load.pairs;
	load.live = settings[LIVE] ?: load.live;
	if (settings[PAGES] && (race->ours == &bench_block || race->ours == &bench_region))
		load.order = ilog2(settings[PAGES]);
	if (settings[SIZE]) {
		load.size = settings[SIZE];
		load.octaves = 0;
	}
	return load;
}

/* Ours goes first, and is refused what its pool cannot hold before the peer is asked for it. */
static int time_both(struct bench_run *run, const struct bench_case *race, u64 *ours, u64 *theirs)
{
	return bench_round(run, race->ours, ours) ?: bench_round(run, race->theirs, theirs);
}

static int time_rounds(struct bench_run *run, struct bench_outcome *outcome, unsigned int given)
{
	const u64 deadline = given ? U64_MAX : ktime_get_ns() + ENOUGH_NS;
	unsigned int rounds = given ?: ROUNDS;
	u64 *ours = kcalloc(3 * rounds, sizeof(u64), GFP_KERNEL), *theirs, *ratios;
	unsigned long locks = bench_locks(run);
	unsigned int i;
	int err = 0;

	if (!ours)
		return -ENOMEM;
	theirs = ours + rounds;
	ratios = theirs + rounds;
	for (i = 0; !err && i < rounds; i++) {
		err = time_both(run, outcome->race, &ours[i], &theirs[i]);
		ratios[i] = div64_u64(theirs[i] * 1000, ours[i] ?: 1);
		if (i + 1 >= MIN_ROUNDS && ktime_get_ns() > deadline)
			rounds = i + 1;
	}
	bench_summarize(&outcome->ours, ours, rounds);
	bench_summarize(&outcome->theirs, theirs, rounds);
	outcome->ratio = bench_median(ratios, rounds);
	outcome->ours.locks = bench_locks(run) - locks;
	outcome->ours.pairs = rounds * bench_pairs(&run->load);
	outcome->theirs.pairs = outcome->ours.pairs;
	kfree(ours);
	return err;
}

static int run_case(struct bench_run *run, const struct bench_case *race,
		    const unsigned int *settings, struct bench_judge *judge)
{
	const struct bench_load load = load_of(race, settings);
	struct bench_outcome outcome = { .race = race };
	int err = bench_prepare(run, &load);
	u64 warm_up;

	/* A standalone cache has no limit, and would take the kernel's last reserves. */
	if (!err && race->ours->is_cache &&
	    (u64)load.live * load.size * run->load.cpus > run->ours.pool_size)
		return -ENOMEM;
	err = err ?: race->ours->open(run);
	err = err ?: race->theirs->open(run);
	err = err ?: time_both(run, race, &warm_up, &warm_up);
	if (err)
		return err;
	if (judge->start)
		judge->start(judge);
	err = time_rounds(run, &outcome, settings[NR_ROUNDS]);
	if (!err)
		judge->finish(judge, &outcome);
	return err;
}

/*
 * @words are "[CASE...] [SETTING=VALUE...]", and are cut apart. A case is left out
 * if this kernel lacks its peer or its CPUs, or @run its recording.
 */
int bench_race(struct bench_run *run, char *words, struct bench_judge *judge)
{
	const struct bench_case *race;
	struct request request = {};
	int err = parse(&request, words, judge);

	if (err)
		return err;
	run->ours.standalone = true;
	run->ours.pool_size = request.settings[POOL] ?: POOL_SIZE;
	/* A gen_pool is the faster for a short bitmap. */
	run->peers.pool_size = run->ours.pool_size / 2;
	for (race = bench_cases; race->name; race++) {
		if (!is_chosen(&request, race) ||
		    (race->load.loop == BENCH_REPLAY && !run->trace.nr_ops))
			continue;
		judge->culprit = race->name;
		err = run_case(run, race, request.settings, judge);
		if (err && err != -ENODEV)
			return err;
	}
	judge->culprit = "the final check";
	return bench_check(run);
}
