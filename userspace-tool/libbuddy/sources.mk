# SPDX-License-Identifier: GPL-2.0-only
# The allocator's sources, compiled unchanged over the shim. Set O, then include this.

library := $(abspath $(dir $(lastword $(MAKEFILE_LIST))))
root := $(abspath $(library)/../..)
module := $(root)/module

kernel_side := $(patsubst %,\%/%.c,default source source_dma dma_setup refs headroom contig linger \
	tables)
allocator := $(filter-out $(kernel_side), \
		$(wildcard $(patsubst %,$(module)/%/*.c,base page object guard pool) $(library)/shim/*.c)) \
	$(patsubst %,$(module)/driver/%.c,space space_report ranges runs) \
	$(module)/debugfs/reports.c $(library)/mmap.c $(library)/lifetime.c $(library)/gate.c \
	$(library)/sets.c $(library)/spares.c

# The dialect of the kernel's own build.
shim_flags := -std=gnu11 -D_GNU_SOURCE -pthread -fno-strict-aliasing -fno-strict-overflow -Wall \
	-include $(library)/shim/shim.h -I$(O)/empty -I$(module) -I$(module)/include

objects_of = $(patsubst $(root)/%.c,$(O)/%.o,$(abspath $(1)))

# The shim stands in for every kernel header that the sources name. libc needs the real two.
$(O)/empty/done: $(allocator) $(wildcard $(root)/kunit/*.[ch] $(root)/kunit/*/*.c)
	@for header in $$(sed -n 's/^#include <\(\(linux\|trace\)\/.*\)>/\1/p' \
		$$(find $(module) $(root)/kunit -name '*.[ch]') | sort -u | grep -vE '/(types|limits).h'); do \
		mkdir -p $(@D)/$${header%/*} && { [ -e $(@D)/$$header ] || touch $(@D)/$$header; }; done
	@touch $@

$(O)/%.o: $(root)/%.c | $(O)/empty/done
	@mkdir -p $(@D)
	@$(CC) $(shim_flags) $(CPPFLAGS) $(CFLAGS) $(variant_flags) -MMD -MP -c -o $@ $<

-include $(shell find $(O) -name '*.d' 2>/dev/null)
