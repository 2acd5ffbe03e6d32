// SPDX-License-Identifier: GPL-2.0-only
/*
 * Memory from alloc_pages(). One call yields a chunk of a few MiB at most, so
 * chunks that happen to be neighbours are joined into runs. Each chunk keeps its
 * order in page_private(), until it is given back or split into pages for a pool.
 */
#include <linux/list_sort.h>
#include <linux/mm.h>
#include <linux/sched/signal.h>
#include <linux/sizes.h>

#include "base/compat.h"
#include "page/contig.h"
#include "page/refs.h"

/* Borrowed for a moment beyond the demand, in the hope of one aligned run. */
#define MAX_SURPLUS	SZ_128M
/* A demand that would otherwise fail may go on, to this many times its size. */
#define MAX_MULTIPLE	16
/* Aligning a run further would borrow much and gain little. */
#define MAX_WISHED_ALIGN SZ_64M
/* Memory in more pieces than this is no use as a contiguous pool. */
#define MAX_PIECES	4096

struct piece {
	struct list_head link;
	struct buddy_run run;
};

struct harvest {
	const struct buddy_demand *demand;
	struct list_head pieces;	/* by address */
	unsigned int nr_pieces;
	size_t size;
	bool hasty;			/* there is a better way than to press on */
};

static size_t chunk_size(unsigned long chunk)
{
	return PAGE_SIZE << page_private(virt_to_page((void *)chunk));
}

static void free_chunk(unsigned long chunk)
{
	struct page *page = virt_to_page((void *)chunk);
	unsigned int order = page_private(page);

	set_page_private(page, 0);
	__free_pages(page, order);
}

static void split_chunk(unsigned long chunk)
{
	struct page *page = virt_to_page((void *)chunk);
	unsigned int order = page_private(page);
	unsigned long i;

	split_page(page, order);
	for (i = 0; i < BIT(order); i++)
		set_page_private(page + i, 0);
}

/* Leave @size bytes of @run from @start, as single pages, and give the rest back. */
static void trim(struct buddy_run *run, unsigned long start, size_t size)
{
	unsigned long chunk, next;

	for (chunk = run->start; chunk < run->start + run->size; chunk = next) {
		next = chunk + chunk_size(chunk);
		if (next > start && chunk < start + size && next > chunk + PAGE_SIZE) {
			split_chunk(chunk);
			next = chunk + PAGE_SIZE;
		}
		if (chunk - start >= size)
			free_chunk(chunk);
		cond_resched();
	}
	run->start = start;
	run->size = size;
}

static void release_run(struct device *dev, const struct buddy_run *run)
{
	buddy_refs_free(run);
}

static void forget(struct harvest *harvest, struct piece *piece)
{
	list_del(&piece->link);
	harvest->nr_pieces--;
	kfree(piece);
}

static void join_with_next(struct harvest *harvest, struct piece *piece)
{
	struct piece *next = list_next_entry(piece, link);

	if (list_is_last(&piece->link, &harvest->pieces) || next->run.node != piece->run.node ||
	    next->run.start != piece->run.start + piece->run.size)
		return;
	piece->run.size += next->run.size;
	forget(harvest, next);
}

/* What is @needed is worth reclaim and compaction. Neither flag lets the OOM killer run. */
static int add_chunk(struct harvest *harvest, unsigned int order, bool needed)
{
	gfp_t gfp = GFP_KERNEL | __GFP_NOWARN | (needed ? __GFP_RETRY_MAYFAIL : __GFP_NORETRY);
	const struct buddy_demand *demand = harvest->demand;
	int node = demand->node;
	struct list_head *place = &harvest->pieces;
	struct piece *piece, *below;
	struct page *page;

	/* A task that is being killed gives up a long job, but may still grow a pool a little. */
	if (harvest->nr_pieces == MAX_PIECES || (harvest->size && fatal_signal_pending(current)))
		return -ENOMEM;
	piece = kzalloc(sizeof(*piece), GFP_KERNEL);
	if (!piece)
		return -ENOMEM;
	if (node != NUMA_NO_NODE && (!demand->step || (demand->gfp & __GFP_THISNODE)))
		gfp |= __GFP_THISNODE;
	page = alloc_pages_node(node, gfp, order);
	if (!page) {
		kfree(piece);
		return -ENOMEM;
	}
	set_page_private(page, order);
	piece->run.start = (unsigned long)page_address(page);
	piece->run.size = PAGE_SIZE << order;
	piece->run.node = page_to_nid(page);
	harvest->size += piece->run.size;
	harvest->nr_pieces++;

	list_for_each_entry(below, &harvest->pieces, link)
		if (below->run.start < piece->run.start)
			place = &below->link;
	list_add(&piece->link, place);
	join_with_next(harvest, piece);
	if (!list_is_first(&piece->link, &harvest->pieces))
		join_with_next(harvest, list_prev_entry(piece, link));
	cond_resched();
	return 0;
}

/* Collect the size demanded, in the largest chunks that the kernel has. */
static int gather(struct harvest *harvest, unsigned int order)
{
	unsigned int lowest = min_t(unsigned int, get_order(harvest->demand->grain), order);

	if (harvest->hasty)
		lowest = order;
	while (harvest->size < harvest->demand->size)
		if (add_chunk(harvest, order, !harvest->hasty) && order-- == lowest)
			return -ENOMEM;
	return 0;
}

static struct piece *find_aligned_run(struct harvest *harvest, size_t align)
{
	struct piece *piece;

	list_for_each_entry(piece, &harvest->pieces, link) {
		const struct buddy_run *run = &piece->run;

		if (ALIGN(run->start, align) - run->start + harvest->demand->size <= run->size)
			return piece;
	}
	return NULL;
}

static int hand_over(const struct buddy_demand *demand, const struct buddy_run *run)
{
	int err;

	buddy_refs_begin(run, buddy_table_gfp(demand->gfp));
	err = demand->accept(run, demand->data);
	if (err)
		buddy_refs_free(run);
	return err;
}

static int deliver(struct harvest *harvest, struct piece *piece, size_t align, size_t size)
{
	int err;

	trim(&piece->run, ALIGN(piece->run.start, align), size);
	err = hand_over(harvest->demand, &piece->run);
	forget(harvest, piece);
	return err;
}

static int longer_first(void *unused, const struct list_head *a, const struct list_head *b)
{
	return list_entry(a, struct piece, link)->run.size <
	       list_entry(b, struct piece, link)->run.size;
}

static int deliver_longest(struct harvest *harvest)
{
	size_t grain = harvest->demand->grain, missing = harvest->demand->size;
	struct piece *piece, *next;
	int err;

	list_sort(NULL, &harvest->pieces, longer_first);
	list_for_each_entry_safe(piece, next, &harvest->pieces, link) {
		unsigned long start = ALIGN(piece->run.start, grain);
		unsigned long end = ALIGN_DOWN(piece->run.start + piece->run.size, grain);
		size_t size = min_t(size_t, end - start, missing);

		if (end <= start)
			continue;
		err = deliver(harvest, piece, grain, size);
		missing -= size;
		if (err || !missing)
			return err;
	}
	return -ENOMEM;
}

/* Add a chunk beyond the demand, if that is still reasonable. Far out, only a free one will do. */
static bool borrow(struct harvest *harvest, unsigned int order, size_t align)
{
	const struct buddy_demand *demand = harvest->demand;
	bool needed = demand->contiguous && !harvest->hasty && !find_aligned_run(harvest, align);
	bool far = harvest->size - demand->size >= MAX_SURPLUS;

	if (far && (!needed || harvest->size / MAX_MULTIPLE >= demand->size))
		return false;
	return buddy_can_spare(PAGE_SIZE << order, demand->node) &&
	       !add_chunk(harvest, order, needed && !far);
}

static int harvest_runs(struct harvest *harvest)
{
	const struct buddy_demand *demand = harvest->demand;
	size_t wish = min_t(size_t, rounddown_pow_of_two(demand->size), MAX_WISHED_ALIGN);
	size_t least = max(demand->align, demand->grain), align;
	unsigned int top = min_t(unsigned int, get_order(max(demand->size, least)),
				 BUDDY_KERNEL_ORDER);
	struct piece *piece;

	if (gather(harvest, top))
		return -ENOMEM;

	wish = max(wish, least);
	while (!find_aligned_run(harvest, wish))
		if (!borrow(harvest, top, least))
			break;

	for (align = wish; align >= least; align /= 2) {
		piece = find_aligned_run(harvest, align);
		if (piece)
			return deliver(harvest, piece, align, demand->size);
	}
	return demand->contiguous ? -ENOMEM : deliver_longest(harvest);
}

static int acquire_chunks(const struct buddy_demand *demand, bool hasty)
{
	struct harvest harvest = { demand, LIST_HEAD_INIT(harvest.pieces), .hasty = hasty };
	struct piece *piece, *next;
	int err = harvest_runs(&harvest);

	list_for_each_entry_safe(piece, next, &harvest.pieces, link) {
		trim(&piece->run, 0, 0);
		forget(&harvest, piece);
	}
	return err;
}

/* From free chunks if they will do, and else by moving pages. Less alignment comes last. */
static int acquire_large(const struct buddy_demand *demand)
{
	struct buddy_demand aligned = *demand;
	struct buddy_run run;

	aligned.align = max_t(size_t, demand->align, rounddown_pow_of_two(demand->size));
	if (!acquire_chunks(&aligned, true))
		return 0;
	if (buddy_contig_alloc(&run, demand->size, aligned.align, demand->node))
		return hand_over(demand, &run);
	if (!acquire_chunks(demand, false))
		return 0;
	if (buddy_contig_alloc(&run, demand->size, demand->align, demand->node))
		return hand_over(demand, &run);
	return -ENOMEM;
}

/* One compound page as SLUB would take, or else single pages. */
static int acquire_step(const struct buddy_demand *demand, unsigned int order)
{
	struct buddy_run run = { .size = PAGE_SIZE << order };
	gfp_t compound = demand->whole && demand->size == run.size ? __GFP_COMP : 0;
	struct page *page = alloc_pages_node(demand->node, demand->gfp | compound, order);

	if (!page)
		return -ENOMEM;
	run.start = (unsigned long)page_address(page);
	run.node = page_to_nid(page);
	if (order && !compound)
		split_page(page, order);
	while (run.size > demand->size) {
		run.size -= PAGE_SIZE;
		__free_page(page + (run.size >> PAGE_SHIFT));
	}
	return hand_over(demand, &run);
}

static int acquire_pages(const struct buddy_demand *demand)
{
	unsigned int order = get_order(max(demand->size, demand->align));
	int node = demand->gfp & __GFP_THISNODE ? demand->node : NUMA_NO_NODE;

	if (demand->weighty && !buddy_can_spare(buddy_with_tables(demand->size), node))
		return -ENOMEM;
	if (demand->step && order <= BUDDY_KERNEL_ORDER)
		return acquire_step(demand, order);
	if (!gfpflags_allow_blocking(demand->gfp) || !buddy_may_reserve(demand->size, demand->node))
		return -ENOMEM;
	if (demand->insistent && get_order(demand->size) > BUDDY_KERNEL_ORDER)
		return acquire_large(demand);
	return acquire_chunks(demand, demand->step && (demand->gfp & __GFP_NORETRY));
}

const struct buddy_source buddy_page_source = {
	.acquire = acquire_pages,
	.release = release_run,
	.references = buddy_refs_count,
	.divisible = true,
};
