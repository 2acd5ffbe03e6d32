# SPDX-License-Identifier: GPL-2.0-only
# The allocator with its tests, instrumented. VARIANT is address, thread, fuzz or coverage.

VARIANT ?= address
O := $(abspath ../../../build/library-$(VARIANT))
CFLAGS := -O1 -g -fno-omit-frame-pointer
CC := $(if $(filter coverage,$(VARIANT)),gcc,clang)

address_flags := -fsanitize=address,undefined -fno-sanitize-recover=all
thread_flags := -fsanitize=thread
fuzz_flags := $(address_flags) -fsanitize=fuzzer-no-link
coverage_flags := -O0 --coverage -fprofile-update=atomic
instrument := $($(VARIANT)_flags)

all: $(if $(filter fuzz,$(VARIANT)),fuzzers,$(O)/suites)

include ../../libbuddy/sources.mk

variant_flags := $(instrument) -include $(CURDIR)/kernel.h -I$(CURDIR) -I$(root)/kunit
ifeq ($(VARIANT),fuzz)
# Watching the allocator's comparisons would halve the speed, and no input is compared there.
$(call objects_of,$(allocator)): variant_flags += -fno-sanitize-coverage=trace-cmp
endif
$(call objects_of,$(library)/mmap.c): variant_flags += -Dmmap=rationed_mmap -Dmunmap=rationed_munmap

# These suites are about what only a kernel has.
kernel_only := $(foreach name,coherent cost device hardening interrupt numa port promises refs shadow source, \
	%/$(name)_test.c) %/cpus.c %/device.c
suites := $(filter-out $(kernel_only),$(wildcard $(root)/kunit/*.c $(root)/kunit/*/*.c)) $(wildcard *_test.c) cpus.c
interpreter := $(wildcard $(module)/debugfs/script/*.c) $(module)/debugfs/trigger/selftest.c
readers := $(wildcard ../../buddyctl/trace*.c) ../../buddyctl/lines.c ../../buddyctl/bytes.c
link = @$(CC) -D_GNU_SOURCE -pthread $(CFLAGS) $(instrument) -o $@ $(filter %.c %.o,$^)

$(O)/suites: $(CURDIR)/kunit/runner.c \
	$(call objects_of,$(allocator) memory.c $(suites) $(module)/debugfs/trigger/actor.c)
	$(link)

fuzzers: $(addprefix $(O)/,api script ftrace mtrace rep)

$(O)/api: $(call objects_of,$(allocator) memory.c fuzz/api.c)
	$(link) -fsanitize=fuzzer

$(O)/script: $(call objects_of,$(allocator) memory.c fuzz/script.c $(interpreter))
	$(link) -fsanitize=fuzzer

$(O)/ftrace $(O)/mtrace $(O)/rep: fuzz/trace.c $(readers) $(wildcard ../../buddyctl/*.h) | $(O)/empty/done
	$(link) -fsanitize=fuzzer -lz '-DFORMAT="$(@F)"'

.PHONY: all fuzzers
