// SPDX-License-Identifier: GPL-2.0-only
#include "churn.h"

#define OBJECT_SIZE	88
#define BULK_COUNT	5

struct parcel {
	u32 size;
	u8 filler;
	u8 bytes[];
};

struct churn *test_churn(struct kunit *test, struct buddy_pool *pool)
{
	struct churn *churn = kunit_kzalloc(test, sizeof(*churn), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, churn);
	churn->pool = pool;
	churn->cache = test_cache(test, pool, OBJECT_SIZE, NULL);
	return churn;
}

static void consume(struct churn *churn, struct parcel *parcel)
{
	if (!parcel)
		return;
	if (parcel->size > buddy_usable_size(churn->pool, parcel) ||
	    !is_filled(parcel->bytes, parcel->filler, parcel->size - sizeof(*parcel)))
		atomic_inc(&churn->damaged);
	buddy_free(churn->pool, parcel);
}

static void *alloc_by_resizing(struct buddy_pool *pool, size_t size, gfp_t gfp)
{
	void *half = buddy_alloc(pool, size / 2, gfp);
	void *whole = buddy_realloc(pool, half, size, gfp);

	if (!whole)
		buddy_free(pool, half);
	return whole;
}

static void *alloc_in_bulk(struct buddy_cache *cache, gfp_t gfp)
{
	void *objects[BULK_COUNT];

	if (!buddy_cache_alloc_bulk(cache, gfp, BULK_COUNT, objects))
		return NULL;
	buddy_cache_free_bulk(cache, BULK_COUNT - 1, objects + 1);
	return objects[0];
}

static struct parcel *produce(struct churn *churn, u32 dice, gfp_t gfp)
{
	size_t size = sizeof(struct parcel) + (dice >> 16) % (32 << (dice >> 8) % 11);
	struct parcel *parcel;

	switch (dice % 8) {
	case 0:
		parcel = buddy_block_alloc(churn->pool, size, gfp);
		break;
	case 1:
		parcel = alloc_by_resizing(churn->pool, size, gfp);
		break;
	case 2 ... 4:
		parcel = buddy_alloc(churn->pool, size, gfp);
		break;
	case 5:
		size = OBJECT_SIZE;
		parcel = alloc_in_bulk(churn->cache, gfp);
		break;
	default:
		size = OBJECT_SIZE;
		parcel = buddy_cache_alloc(churn->cache, gfp);
	}
	atomic_inc(parcel ? &churn->served : &churn->refused);
	if (parcel) {
		parcel->size = size;
		parcel->filler = dice >> 3;
		memset(parcel->bytes, parcel->filler, size - sizeof(*parcel));
	}
	return parcel;
}

/* One allocation, and the free of the one whose slot it takes. */
void churn_step(struct churn *churn, struct rnd_state *random, gfp_t gfp)
{
	struct parcel *parcel = produce(churn, prandom_u32_state(random), gfp);
	void **slot = &churn->slots[prandom_u32_state(random) % CHURN_SLOTS];

	consume(churn, xchg(slot, parcel));
}

void finish_churn(struct kunit *test, struct churn *churn)
{
	unsigned int i;

	for (i = 0; i < CHURN_SLOTS; i++)
		consume(churn, churn->slots[i]);
	KUNIT_EXPECT_GT(test, atomic_read(&churn->served), 0);
	KUNIT_EXPECT_EQ(test, atomic_read(&churn->damaged), 0);
}
