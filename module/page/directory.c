// SPDX-License-Identifier: GPL-2.0-only
#include <linux/slab.h>

#include "base/compat.h"
#include "page/directory.h"

/* Numbers stay below 2^30, so that they fit an int. */
#define TOP_SHIFT	25

static_assert(BUDDY_ORDERS <= 32 && BUDDY_BRANCH_SLOTS == 32, "orders and marks are 32-bit masks");

int buddy_directory_init(struct buddy_directory *directory, unsigned int nodes_with_trees)
{
	directory->nr_marks = buddy_order_mark(nodes_with_trees, 0);
	if (!nodes_with_trees)
		return 0;
	directory->orders = kcalloc(nodes_with_trees, sizeof(*directory->orders), GFP_KERNEL);
	return directory->orders ? 0 : -ENOMEM;
}

static void free_branch(struct buddy_directory *directory, struct buddy_branch *branch)
{
	unsigned int slot;

	for (slot = 0; branch->shift && slot < BUDDY_BRANCH_SLOTS; slot++)
		if (branch->slots[slot])
			free_branch(directory, branch->slots[slot]);
	directory->nr_branches--;
	kfree(branch);
}

void buddy_directory_exit(struct buddy_directory *directory)
{
	if (directory->root)
		free_branch(directory, directory->root);
	kfree(directory->spare);
	kfree(directory->orders);
}

/* Both return whether the root has gained its first such mark, or lost its last. */
static bool set_mark(struct buddy_branch *branch, unsigned int slot, unsigned int mark)
{
	for (; branch; slot = branch->offset, branch = branch->parent) {
		u32 before = branch->marks[mark];

		branch->marks[mark] = before | BIT(slot);
		if (before)
			return false;
	}
	return true;
}

static bool clear_mark(struct buddy_branch *branch, unsigned int slot, unsigned int mark)
{
	for (; branch; slot = branch->offset, branch = branch->parent) {
		branch->marks[mark] &= ~BIT(slot);
		if (branch->marks[mark])
			return false;
	}
	return true;
}

static unsigned int slot_of(const struct buddy_branch *branch, unsigned int number)
{
	return (number >> branch->shift) % BUDDY_BRANCH_SLOTS;
}

static struct buddy_branch *branch_of(const struct buddy_directory *directory, unsigned int number)
{
	struct buddy_branch *branch = directory->root;

	while (branch->shift)
		branch = branch->slots[slot_of(branch, number)];
	return branch;
}

static struct buddy_branch *take_spare(struct buddy_directory *directory, unsigned int shift)
{
	struct buddy_branch *branch = directory->spare;

	if (!branch)
		return NULL;
	directory->spare = NULL;
	directory->nr_branches++;
	branch->shift = shift;
	branch->marks[BUDDY_MARK_VACANT] = U32_MAX;
	return branch;
}

/* The old root, which is full, becomes the first slot of a new one. */
static bool add_root(struct buddy_directory *directory)
{
	struct buddy_branch *old = directory->root;
	unsigned int shift = old ? old->shift + BUDDY_BRANCH_SHIFT : 0;
	struct buddy_branch *root = take_spare(directory, shift);
	unsigned int mark;

	if (!root)
		return false;
	directory->root = root;
	if (!old)
		return true;
	old->parent = root;
	root->slots[0] = old;
	for (mark = 0; mark < directory->nr_marks; mark++)
		root->marks[mark] = (root->marks[mark] & ~1U) | (old->marks[mark] ? 1 : 0);
	return true;
}

/* Give @arena the lowest unused number. -EAGAIN asks for a spare branch, and another call. */
int buddy_directory_insert(struct buddy_directory *directory, struct buddy_arena *arena)
{
	struct buddy_branch *branch = directory->root, *child;
	unsigned int number = 0, slot;

	if (!branch || !branch->marks[BUDDY_MARK_VACANT]) {
		if (branch && branch->shift == TOP_SHIFT)
			return -ENOMEM;
		if (!add_root(directory))
			return -EAGAIN;
	}
	for (branch = directory->root;; branch = child) {
		slot = __ffs(branch->marks[BUDDY_MARK_VACANT]);
		number |= slot << branch->shift;
		if (!branch->shift)
			break;
		child = branch->slots[slot] ?:
			take_spare(directory, branch->shift - BUDDY_BRANCH_SHIFT);
		if (!child)
			return -EAGAIN;
		child->parent = branch;
		child->offset = slot;
		branch->slots[slot] = child;
	}
	branch->slots[slot] = arena;
	set_mark(branch, slot, BUDDY_MARK_USED);
	clear_mark(branch, slot, BUDDY_MARK_VACANT);
	directory->end = max(directory->end, number + 1);
	WRITE_ONCE(arena->number, number);
	return 0;
}

/* The arena has no order marked. */
void buddy_directory_remove(struct buddy_directory *directory, const struct buddy_arena *arena)
{
	struct buddy_branch *branch = branch_of(directory, arena->number), *parent;
	unsigned int slot = slot_of(branch, arena->number);

	branch->slots[slot] = NULL;
	clear_mark(branch, slot, BUDDY_MARK_USED);
	set_mark(branch, slot, BUDDY_MARK_VACANT);
	for (; branch->parent && !branch->marks[BUDDY_MARK_USED]; branch = parent) {
		parent = branch->parent;
		parent->slots[branch->offset] = NULL;
		free_branch(directory, branch);
	}
}

/* The orders of which @arena has a free block were @before, and are now @after. */
void buddy_directory_update(struct buddy_directory *directory, const struct buddy_arena *arena,
			    unsigned int node, u32 before, u32 after)
{
	struct buddy_branch *branch = branch_of(directory, arena->number);
	unsigned int slot = slot_of(branch, arena->number);
	u32 rest;

	for (rest = after & ~before; rest; rest &= rest - 1)
		if (set_mark(branch, slot, buddy_order_mark(node, __ffs(rest))))
			directory->orders[node] |= rest & -rest;
	for (rest = before & ~after; rest; rest &= rest - 1)
		if (clear_mark(branch, slot, buddy_order_mark(node, __ffs(rest))))
			directory->orders[node] &= ~(rest & -rest);
}

/* The first arena with @mark whose number is @from or more, or NULL. */
struct buddy_arena *buddy_directory_find(const struct buddy_directory *directory, unsigned int mark,
					 unsigned int from)
{
	const struct buddy_branch *root = directory->root, *branch = root;

	while (root && from >> root->shift < BUDDY_BRANCH_SLOTS) {
		u32 rest = branch->marks[mark] >> slot_of(branch, from);

		if (!rest) {
			from = (from | ((BUDDY_BRANCH_SLOTS << branch->shift) - 1)) + 1;
			branch = root;
			continue;
		}
		if (!(rest & 1))
			from = ((from >> branch->shift) + __ffs(rest)) << branch->shift;
		if (!branch->shift)
			return branch->slots[slot_of(branch, from)];
		branch = branch->slots[slot_of(branch, from)];
	}
	return NULL;
}
EXPORT_SYMBOL_FOR_TESTS(buddy_directory_find);
