/* SPDX-License-Identifier: GPL-2.0-only */
/* The cases that are judged by the clock. In each, ours races one peer. */
#ifndef BUDDY_BENCH_RACE_H
#define BUDDY_BENCH_RACE_H

#include "bench/bench.h"

struct bench_case {
	const char *name;
	const struct bench_subject *ours;
	const char *peer;
	const struct bench_subject *theirs;
	struct bench_load load;
};

/* Ends with an empty case. */
extern const struct bench_case bench_cases[];

/* Only so many, from the start, count towards the geometric mean. */
#define BENCH_HEADLINE_CASES	24

static inline bool bench_is_headline(const struct bench_case *race)
{
	return race < bench_cases + BENCH_HEADLINE_CASES;
}

struct bench_outcome {
	const struct bench_case *race;
	struct bench_cost ours, theirs;
	u64 ratio;		/* the peer's time over ours, in thousandths */
};

struct bench_judge {
	void (*start)(struct bench_judge *judge);	/* optional: the warm-up is over */
	void (*finish)(struct bench_judge *judge, const struct bench_outcome *outcome);
	const char *culprit;	/* after an error: the word or the case that caused it */
};

int bench_race(struct bench_run *run, char *words, struct bench_judge *judge);

#endif /* BUDDY_BENCH_RACE_H */
