/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What a command has to work with. It reads all its arguments, which never fail
 * but remember a complaint, and acts only if buddy_args_done() agrees.
 */
#ifndef BUDDY_COMMAND_H
#define BUDDY_COMMAND_H

#include "base/listing.h"
#include "base/events.h"
#include "debugfs/script/script.h"
#include "pool/pool.h"

#define BUDDY_LINE_MAX		4096
#define BUDDY_MAX_WORDS		48
#define BUDDY_MAX_RESULTS	24
#define BUDDY_MAX_NAMES		SZ_4M

enum buddy_name_kind {
	BUDDY_NAME_MEMORY,
	BUDDY_NAME_CACHE,
	BUDDY_NAME_REGION,
	BUDDY_NAME_SPACE,
	BUDDY_NAME_RANGE,
};

/* Something that a script has named. Each kind has names of its own. */
struct buddy_name {
	struct buddy_name *next;
	enum buddy_name_kind kind;
	bool live;
	char text[BUDDY_NAME_MAX];
	union {
		struct {
			void *ptr;		/* kept after a free */
			size_t requested;
			size_t size;
			u64 seed;
			struct buddy_name *source;	/* its cache, if it is an object */
		} memory;
		struct {
			struct buddy_cache *cache;
			size_t size;
			bool constructed;
			struct buddy_mover *mover;	/* during a compaction */
		} cache;
		struct {
			struct buddy_run run;
			struct buddy_range range;
		} region;
		struct buddy_space *space;
		struct {
			u64 start;
			struct buddy_name *source;
		} range;
	};
};

struct buddy_names {
	struct buddy_name **buckets;
	unsigned int bits;
	unsigned long count;
};

struct buddy_word {
	const char *key;
	const char *value;	/* after '=', or NULL */
	bool used;
};

struct buddy_result {
	const char *key;
	const char *word;	/* or NULL for a number */
	unsigned long long number;
};

struct buddy_summary {
	unsigned long ops;
	unsigned long failed;
	unsigned long corrupt;
	size_t requested;
	size_t granted;
	size_t peak_requested;
	size_t peak_granted;
};

struct buddy_script {
	/* Input. */
	char line[BUDDY_LINE_MAX + 1];
	size_t length;
	unsigned long line_number;	/* of the line being read */
	bool spoiled;			/* this line is not to be run */
	int verdict;			/* since it was last asked for */

	/* The command being run. */
	struct buddy_word words[BUDDY_MAX_WORDS];
	unsigned int nr_args;		/* the expectations follow them */
	unsigned int nr_words;
	unsigned int next_arg;
	bool rejected;
	struct buddy_result results[BUDDY_MAX_RESULTS];
	unsigned int nr_results;
	struct buddy_text details;	/* to print under the result */

	struct buddy_text output;
	bool quiet;
	struct buddy_explanation *explanation;	/* while explaining */

	struct buddy_pool *pool;	/* private, or NULL */
	unsigned long refused_pool;	/* the line of a pool command that made none */
	struct buddy_names names;
	struct buddy_summary summary;
};

/* words.c */
bool buddy_split_line(struct buddy_script *script);
const char *buddy_arg_word(struct buddy_script *script, const char *what);
const char *buddy_arg_name(struct buddy_script *script, const char *what);
size_t buddy_arg_size(struct buddy_script *script, const char *what);
u64 buddy_arg_wide(struct buddy_script *script, const char *what);
u64 buddy_opt_wide(struct buddy_script *script, const char *key, u64 fallback);
size_t buddy_to_size(struct buddy_script *script, const char *what, const char *text);
bool buddy_to_choice(struct buddy_script *script, const char *what, const char *text,
		     const char *no, const char *yes);
const char *buddy_opt_word(struct buddy_script *script, const char *key);
size_t buddy_opt_size(struct buddy_script *script, const char *key, size_t fallback);
bool buddy_opt_switch(struct buddy_script *script, const char *key, bool fallback);
unsigned int buddy_opt_flags(struct buddy_script *script);
bool buddy_args_done(struct buddy_script *script);
struct buddy_pool *buddy_script_pool(struct buddy_script *script);

/* output.c */
__printf(2, 3) void buddy_reject(struct buddy_script *script, const char *format, ...);
__printf(2, 3) void buddy_fail(struct buddy_script *script, const char *format, ...);
__printf(2, 3) void buddy_detail(struct buddy_script *script, const char *format, ...);
void buddy_result(struct buddy_script *script, const char *key, u64 number);
void buddy_result_word(struct buddy_script *script, const char *key, const char *word);
void buddy_result_errno(struct buddy_script *script, int err);
void buddy_print_results(struct buddy_script *script, const char *op, bool shown);

/* names.c */
struct buddy_name *buddy_name_find(const struct buddy_script *script, enum buddy_name_kind kind,
				   const char *text);
struct buddy_name *buddy_name_claim(struct buddy_script *script, enum buddy_name_kind kind,
				    const char *text);
struct buddy_name *buddy_name_known(struct buddy_script *script, enum buddy_name_kind kind,
				    const char *text);
void buddy_names_visit(struct buddy_script *script, enum buddy_name_kind kind,
		       void (*visit)(struct buddy_script *script, struct buddy_name *name,
				     void *data), void *data);
void buddy_names_clear(struct buddy_names *names);

/* explain.c */
bool buddy_explain_begin(struct buddy_script *script);
void buddy_explain_end(struct buddy_script *script);
void buddy_explain_stop(struct buddy_script *script);
void buddy_do_explain(struct buddy_script *script);

/* pools.c */
void buddy_script_clear(struct buddy_script *script);
void buddy_do_pool(struct buddy_script *script);
void buddy_do_policy(struct buddy_script *script);
void buddy_do_fail(struct buddy_script *script);

/* regions.c */
void buddy_region_drop(struct buddy_script *script, struct buddy_name *name, void *unused);
void buddy_do_region(struct buddy_script *script);
void buddy_do_remove(struct buddy_script *script);
void buddy_do_reserve(struct buddy_script *script);
void buddy_do_unreserve(struct buddy_script *script);

/* spaces.c */
void buddy_space_drop(struct buddy_script *script, struct buddy_name *name, void *unused);
void buddy_range_drop(struct buddy_script *script, struct buddy_name *name, void *unused);
void buddy_do_space(struct buddy_script *script);
void buddy_do_destroy_space(struct buddy_script *script);
void buddy_do_range(struct buddy_script *script);
void buddy_do_free_range(struct buddy_script *script);
void buddy_do_ranges(struct buddy_script *script);

/* contents.c */
#define BUDDY_CONSTRUCTED	0xc7	/* each byte of an object of a cache with "ctor" */

void buddy_memory_adopt(struct buddy_script *script, struct buddy_name *name, void *ptr,
			size_t requested, size_t zeroed_from);
void buddy_memory_verify(struct buddy_script *script, const struct buddy_name *name,
			 const void *ptr, size_t size);
void buddy_memory_forget(struct buddy_script *script, struct buddy_name *name);
void buddy_memory_retire(struct buddy_script *script, struct buddy_name *name);

/* memory.c */
gfp_t buddy_opt_gfp(struct buddy_script *script);
void buddy_memory_drop(struct buddy_script *script, struct buddy_name *name, void *unused);
void buddy_do_block(struct buddy_script *script);
void buddy_do_alloc(struct buddy_script *script);
void buddy_do_object(struct buddy_script *script);
void buddy_do_realloc(struct buddy_script *script);
void buddy_do_free(struct buddy_script *script);
void buddy_do_free_rcu(struct buddy_script *script);
void buddy_do_granted(struct buddy_script *script);
void buddy_do_scribble(struct buddy_script *script);

/* caches.c */
void buddy_cache_drop(struct buddy_script *script, struct buddy_name *name, void *unused);
void buddy_do_cache(struct buddy_script *script);
void buddy_do_destroy(struct buddy_script *script);
void buddy_do_bulk(struct buddy_script *script);
void buddy_do_free_bulk(struct buddy_script *script);
void buddy_do_compact(struct buddy_script *script);

/* inspect.c */
void buddy_add_listing(struct buddy_script *script, const struct buddy_lister *lister,
		       void *subject);
bool buddy_script_check(struct buddy_script *script, struct buddy_pool *pool);
void buddy_do_stats(struct buddy_script *script);
void buddy_do_shrink(struct buddy_script *script);
void buddy_do_barrier(struct buddy_script *script);
void buddy_do_check(struct buddy_script *script);
void buddy_do_blocks(struct buddy_script *script);
void buddy_do_summary(struct buddy_script *script);

/* ../trigger/ */
void buddy_do_selftest(struct buddy_script *script,
		       int (*run)(const char *text, struct buddy_text *output));
void buddy_do_stress(struct buddy_script *script);

#endif /* BUDDY_COMMAND_H */
