/* SPDX-License-Identifier: GPL-2.0-only */
/* As much of KUnit as the suites use, so that they also run as a process. */
#ifndef LIBBUDDY_KUNIT_TEST_H
#define LIBBUDDY_KUNIT_TEST_H

#include <stdbool.h>
#include <stddef.h>

#define KUNIT_PARAM_DESC_SIZE	128
#define __maybe_unused		__attribute((__unused__))

/* Also the exit status of a test's process. A sanitizer's is 1 or 66. */
enum kunit_status { KUNIT_SUCCESS, KUNIT_FAILURE, KUNIT_SKIPPED = 77 };

struct kunit {
	void *priv;
	const void *param_value;
	enum kunit_status status;
};

struct kunit_case {
	const char *name;
	void (*run)(struct kunit *test);
	const void *(*next_param)(const void *previous, char *description);
};

struct kunit_suite {
	const char *name;
	int (*init)(struct kunit *test);
	void (*exit)(struct kunit *test);
	struct kunit_case *test_cases;
	struct kunit_suite *next;
};

void kunit_add(struct kunit_suite *suite);
void kunit_note(struct kunit *test, const char *format, ...);
void kunit_judge(struct kunit *test, bool fatal, bool holds, const char *file, int line,
		 const char *claim, const char *format, ...);
_Noreturn void kunit_stop(struct kunit *test, enum kunit_status status);
/* Freed when the test ends. */
void *kunit_kzalloc(struct kunit *test, size_t size, unsigned int gfp);

#define kunit_kcalloc(test, count, size, gfp)	kunit_kzalloc(test, (count) * (size), gfp)
#define kunit_err				kunit_note
#define kunit_info				kunit_note
#define kunit_skip(test, ...)			kunit_stop(test, KUNIT_SKIPPED)
#define kunit_mark_skipped(test, ...)		((test)->status = KUNIT_SKIPPED)

#define kunit_test_suite(suite)					\
	static void __attribute((constructor)) add_suite(void)	\
	{							\
		kunit_add(&(suite));				\
	}

#define KUNIT_CASE(function)		{ #function, function }
#define KUNIT_CASE_PARAM(function, params)	{ #function, function, params }

#define KUNIT_ARRAY_PARAM(name, array, describe)					\
	static const void *name##_gen_params(const void *previous, char *description)	\
	{										\
		typeof(&(array)[0]) first = (array), last = previous;			\
		size_t i = last ? last + 1 - first : 0;					\
											\
		if (i < ARRAY_SIZE(array))						\
			(describe)(first + i, description);				\
		return i < ARRAY_SIZE(array) ? first + i : NULL;			\
	}

#define KUNIT_HOLDS(test, fatal, claim, ...) \
	kunit_judge(test, fatal, claim, __FILE__, __LINE__, #claim, "" __VA_ARGS__)

#define KUNIT_EXPECT_TRUE(test, a, ...)		KUNIT_HOLDS(test, false, a, __VA_ARGS__)
#define KUNIT_EXPECT_FALSE(test, a)		KUNIT_HOLDS(test, false, !(a))
#define KUNIT_EXPECT_EQ(test, a, b, ...)	KUNIT_HOLDS(test, false, (a) == (b), __VA_ARGS__)
#define KUNIT_EXPECT_NE(test, a, b)		KUNIT_HOLDS(test, false, (a) != (b))
#define KUNIT_EXPECT_LT(test, a, b)		KUNIT_HOLDS(test, false, (a) < (b))
#define KUNIT_EXPECT_LE(test, a, b, ...)	KUNIT_HOLDS(test, false, (a) <= (b), __VA_ARGS__)
#define KUNIT_EXPECT_GT(test, a, b)		KUNIT_HOLDS(test, false, (a) > (b))
#define KUNIT_EXPECT_GE(test, a, b, ...)	KUNIT_HOLDS(test, false, (a) >= (b), __VA_ARGS__)
#define KUNIT_EXPECT_NOT_ERR_OR_NULL(test, a)	KUNIT_EXPECT_FALSE(test, IS_ERR_OR_NULL(a))
#define KUNIT_EXPECT_STREQ(test, a, b)		KUNIT_EXPECT_FALSE(test, strcmp(a, b))
#define KUNIT_EXPECT_NOT_NULL			KUNIT_EXPECT_TRUE
#define KUNIT_EXPECT_NULL			KUNIT_EXPECT_FALSE
#define KUNIT_EXPECT_PTR_EQ			KUNIT_EXPECT_EQ
#define KUNIT_EXPECT_PTR_NE			KUNIT_EXPECT_NE
#define KUNIT_EXPECT_GE_MSG			KUNIT_EXPECT_GE
#define KUNIT_EXPECT_TRUE_MSG			KUNIT_EXPECT_TRUE
#define KUNIT_EXPECT_EQ_MSG			KUNIT_EXPECT_EQ
#define KUNIT_EXPECT_LE_MSG			KUNIT_EXPECT_LE

#define KUNIT_ASSERT_TRUE(test, a, ...)		KUNIT_HOLDS(test, true, a, __VA_ARGS__)
#define KUNIT_ASSERT_FALSE(test, a)		KUNIT_HOLDS(test, true, !(a))
#define KUNIT_ASSERT_EQ(test, a, b, ...)	KUNIT_HOLDS(test, true, (a) == (b), __VA_ARGS__)
#define KUNIT_ASSERT_NE(test, a, b)		KUNIT_HOLDS(test, true, (a) != (b))
#define KUNIT_ASSERT_LT(test, a, b)		KUNIT_HOLDS(test, true, (a) < (b))
#define KUNIT_ASSERT_LE(test, a, b)		KUNIT_HOLDS(test, true, (a) <= (b))
#define KUNIT_ASSERT_GT(test, a, b)		KUNIT_HOLDS(test, true, (a) > (b))
#define KUNIT_ASSERT_GE(test, a, b)		KUNIT_HOLDS(test, true, (a) >= (b))
#define KUNIT_ASSERT_NOT_ERR_OR_NULL(test, a, ...) \
	KUNIT_HOLDS(test, true, !IS_ERR_OR_NULL(a), __VA_ARGS__)
#define KUNIT_ASSERT_NOT_ERR_OR_NULL_MSG	KUNIT_ASSERT_NOT_ERR_OR_NULL
#define KUNIT_ASSERT_NOT_NULL			KUNIT_ASSERT_TRUE
#define KUNIT_ASSERT_NOT_NULL_MSG		KUNIT_ASSERT_TRUE
#define KUNIT_ASSERT_NULL			KUNIT_ASSERT_FALSE
#define KUNIT_ASSERT_PTR_EQ			KUNIT_ASSERT_EQ
#define KUNIT_ASSERT_PTR_NE			KUNIT_ASSERT_NE
#define KUNIT_ASSERT_TRUE_MSG			KUNIT_ASSERT_TRUE
#define KUNIT_ASSERT_EQ_MSG			KUNIT_ASSERT_EQ

#endif /* LIBBUDDY_KUNIT_TEST_H */
