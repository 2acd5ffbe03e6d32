# SPDX-License-Identifier: GPL-2.0-only
# Builds build/libbuddy.so, and its header build/include/buddy.h.

build := $(abspath ../../build)
O := $(build)/library
CFLAGS ?= -O2 -g

all: $(build)/libbuddy.so $(build)/include/buddy.h

# Vectorized, a free would load in one piece two counters that malloc() has just stored, and stall.
variant_flags := -fPIC -flto -fvisibility=hidden -fno-semantic-interposition -fno-tree-vectorize \
	-DBUDDY_BATCH_SCALE=2 -DBUDDY_MAX_CACHES=1536 -DBUDDY_HEAP_CAPACITY=SZ_32K
include sources.mk

# Or the compiler would turn parts of malloc() into calls to it.
$(call objects_of,malloc.c realloc.c): variant_flags += -fno-builtin -DSHIM_IN_MALLOC=1

front := malloc.c realloc.c mallinfo.c detour.c large.c dense.c purge.c metadata.c process.c

# It is never unloaded, since its memory and its thread destructor outlive a dlclose().
$(build)/libbuddy.so: $(call objects_of,$(allocator) $(front))
	@$(CC) -shared -pthread $(CFLAGS) $(variant_flags) -flto=auto $(LDFLAGS) \
		-Wl,-soname,libbuddy.so,-z,defs,-z,now,-z,nodelete,-Bsymbolic-functions -o $@ $^

$(build)/include/buddy.h: shim/api.h $(module)/include/buddy.h
	@mkdir -p $(@D)
	@{ cat $<; printf '\n#ifdef __cplusplus\nextern "C" {\n#endif\n\n'; \
		grep -v '^#include ' $(lastword $^); printf '\n#ifdef __cplusplus\n}\n#endif\n'; } >$@
