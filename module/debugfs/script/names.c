// SPDX-License-Identifier: GPL-2.0-only
/* A script's names, in a chained hash table that doubles. None is removed before the end. */
#include <linux/hash.h>
#include <linux/sched.h>
#include <linux/string.h>

#include "debugfs/script/command.h"

#define FIRST_BITS	6

static const char *const kinds[] = { "name", "cache", "region", "space", "range" };

static unsigned long nr_buckets(const struct buddy_names *names)
{
	return names->buckets ? BIT(names->bits) : 0;
}

static struct buddy_name **bucket_of(const struct buddy_names *names, const char *text)
{
	u64 hash = 0;

	while (*text)
		hash = hash * 131 + *text++;
	return &names->buckets[hash_64(hash, names->bits)];
}

static void insert(struct buddy_names *names, struct buddy_name *name)
{
	struct buddy_name **bucket = bucket_of(names, name->text);

	name->next = *bucket;
	*bucket = name;
	names->count++;
}

static bool enlarge(struct buddy_names *names)
{
	struct buddy_names larger = { .bits = names->buckets ? names->bits + 1 : FIRST_BITS };
	struct buddy_name *name, *next;
	unsigned long i;

	larger.buckets = kvcalloc(BIT(larger.bits), sizeof(*larger.buckets), GFP_KERNEL);
	if (!larger.buckets)
		return false;
	for (i = 0; i < nr_buckets(names); i++) {
		for (name = names->buckets[i]; name; name = next) {
			next = name->next;
			insert(&larger, name);
		}
		cond_resched();
	}
	kvfree(names->buckets);
	*names = larger;
	return true;
}

struct buddy_name *buddy_name_find(const struct buddy_script *script, enum buddy_name_kind kind,
				   const char *text)
{
	struct buddy_name *name = script->names.buckets ? *bucket_of(&script->names, text) : NULL;

	while (name && (name->kind != kind || strcmp(name->text, text)))
		name = name->next;
	return name;
}

/* The name for something new: unused or no longer live. Else rejects the line. */
struct buddy_name *buddy_name_claim(struct buddy_script *script, enum buddy_name_kind kind,
				    const char *text)
{
	struct buddy_name *name = buddy_name_find(script, kind, text);
	struct buddy_names *names = &script->names;

	if (name && name->live)
		buddy_reject(script, "%s '%s' is still in use", kinds[kind], text);
	if (!name && names->count == BUDDY_MAX_NAMES)
		buddy_reject(script, "the script has more than %d names", BUDDY_MAX_NAMES);
	if (script->rejected || name)
		return script->rejected ? NULL : name;

	/* A long script must not be what wakes the OOM killer. */
	if ((names->count % SZ_4K || buddy_can_spare(SZ_4K * sizeof(*name), NUMA_NO_NODE)) &&
	    (names->count < nr_buckets(names) || enlarge(names)))
		name = kzalloc(sizeof(*name), GFP_KERNEL);
	if (!name) {
		buddy_reject(script, "the kernel has no memory for another name");
		return NULL;
	}
	name->kind = kind;
	strscpy(name->text, text, sizeof(name->text));
	insert(names, name);
	return name;
}

/* A name that was given before; a cache or region must still exist. Else rejects the line. */
struct buddy_name *buddy_name_known(struct buddy_script *script, enum buddy_name_kind kind,
				    const char *text)
{
	struct buddy_name *name = buddy_name_find(script, kind, text);

	if (name && (name->live || kind == BUDDY_NAME_MEMORY))
		return name;
	buddy_reject(script, name ? "%s '%.40s' was refused or is gone" : "unknown %s '%.40s'",
		     kinds[kind], text);
	return NULL;
}

/* Call @visit for each live name of @kind. */
void buddy_names_visit(struct buddy_script *script, enum buddy_name_kind kind,
		       void (*visit)(struct buddy_script *script, struct buddy_name *name,
				     void *data), void *data)
{
	struct buddy_name *name;
	unsigned long i;

	for (i = 0; i < nr_buckets(&script->names); i++) {
		for (name = script->names.buckets[i]; name; name = name->next)
			if (name->kind == kind && name->live)
				visit(script, name, data);
		cond_resched();
	}
}

void buddy_names_clear(struct buddy_names *names)
{
	struct buddy_name *name, *next;
	unsigned long i;

	for (i = 0; i < nr_buckets(names); i++) {
		for (name = names->buckets[i]; name; name = next) {
			next = name->next;
			kfree(name);
		}
		cond_resched();
	}
	kvfree(names->buckets);
	*names = (struct buddy_names){};
}
