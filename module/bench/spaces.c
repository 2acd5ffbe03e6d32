// SPDX-License-Identifier: GPL-2.0-only
/* Our spaces as subjects. */
#include "bench/loops.h"

static int space_open(struct bench_run *run)
{
	struct buddy_space *space =
		run->ours.space ?: buddy_space_create("bench", 0, BENCH_SPACE_SIZE, BENCH_UNIT);

	run->ours.space = IS_ERR(space) ? NULL : space;
	return PTR_ERR_OR_ZERO(space);
}

static __always_inline void *get_range(struct bench_run *run, u64 size,
				       const struct buddy_space_args *args)
{
	u64 start;

	if (likely(!buddy_space_alloc(run->ours.space, size, args, &start)))
		return (void *)(unsigned long)(start / BENCH_UNIT + 1);
	run->refused = true;
	return NULL;
}

static __always_inline void *bench_space_get(struct bench_run *run, size_t size)
{
	return get_range(run, BENCH_RANGE(size), NULL);
}

static __always_inline void *bench_space_top_down_get(struct bench_run *run, size_t size)
{
	const struct buddy_space_args args = { .align = BENCH_RANGE_ALIGN, .top_down = true };

	return get_range(run, BENCH_SMALL_RANGE, &args);
}

static __always_inline void *bench_space_window_get(struct bench_run *run, size_t size)
{
	const struct buddy_space_args args = { .align = BENCH_RANGE_ALIGN, .to = BENCH_WINDOW };

	return get_range(run, BENCH_SMALL_RANGE, &args);
}

static __always_inline void space_put(struct bench_run *run, void *range)
{
	run->refused |=
		buddy_space_free(run->ours.space, ((unsigned long)range - 1ULL) * BENCH_UNIT);
}

BENCH_SUBJECT(bench_space, space_put, .open = space_open);
BENCH_SUBJECT(bench_space_top_down, space_put, .open = space_open);
BENCH_SUBJECT(bench_space_window, space_put, .open = space_open);

static int comb_open(struct bench_run *run)
{
	struct buddy_space *comb = buddy_space_create("bench-comb", 0, BENCH_COMB_SIZE, BENCH_UNIT);
	struct buddy_space_args args = {};
	int err = 0;
	u64 start;

	if (IS_ERR(comb))
		return PTR_ERR(comb);
	run->ours.comb = comb;
	for (; !err && args.from < BENCH_COMB_SIZE; args.from += 2 * BENCH_UNIT) {
		err = buddy_space_alloc(comb, BENCH_UNIT, &args, &start);
		cond_resched();
	}
	return err;
}

static __always_inline void *bench_space_comb_get(struct bench_run *run, size_t size)
{
	u64 start;

	if (buddy_space_alloc(run->ours.comb, BENCH_SMALL_RANGE, NULL, &start) != -ENOSPC)
		run->refused = true;
	return NULL;
}

BENCH_SUBJECT(bench_space_comb, space_put, .open = comb_open);

void bench_close_spaces(struct bench_ours *ours)
{
	u64 start;

	for (start = 0; ours->comb && start < BENCH_COMB_SIZE; start += 2 * BENCH_UNIT) {
		buddy_space_free(ours->comb, start);
		cond_resched();
	}
	buddy_space_destroy(ours->comb);
	buddy_space_destroy(ours->space);
}
