/* SPDX-License-Identifier: GPL-2.0-only */
/* For tests that must hold for every kind of memory: a parameter for each path to it. */
#ifndef BUDDY_KUNIT_SUPPLY_H
#define BUDDY_KUNIT_SUPPLY_H

#include "fixture.h"

#define SUPPLY_CASE(name)	KUNIT_CASE_PARAM(name, supply_gen_params)

enum supply_call {
	SUPPLY_OBJECT,
	SUPPLY_HEAP,
	SUPPLY_BLOCK,
};

struct supply_kind {
	const char *name;
	enum supply_call call;
	size_t size;
	unsigned int flags;
	size_t min_block;
};

struct supply {
	struct buddy_pool *pool;
	struct buddy_cache *cache;	/* for SUPPLY_OBJECT */
	enum supply_call call;
	size_t size;
};

extern const struct supply_kind supply_kinds[9];

void describe_supply(const struct supply_kind *kind, char *description);
struct supply test_supply(struct kunit *test, size_t pool_size, unsigned int flags);
void *supply_alloc(const struct supply *supply, gfp_t gfp);
void *must_supply(struct kunit *test, const struct supply *supply);
void supply_free(const struct supply *supply, void *ptr);
size_t hoard_supply(struct hoard *hoard, const struct supply *supply, gfp_t gfp);

/* KUnit writes the generator, whose signature differs between kernels. Not every file calls it. */
__maybe_unused KUNIT_ARRAY_PARAM(supply, supply_kinds, describe_supply);

#endif /* BUDDY_KUNIT_SUPPLY_H */
