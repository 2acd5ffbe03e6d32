# SPDX-License-Identifier: GPL-2.0-only
# Builds $(O)/buddyctl.

O ?= ../../build/tool
CFLAGS ?= -O2 -g
PKG_CONFIG ?= pkg-config

libs := $(shell $(PKG_CONFIG) --libs jansson ncurses zlib 2>/dev/null || echo -ljansson -lncurses -lz)
flags := -std=gnu11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -pthread
flags += -Wall -Wextra -Wmissing-prototypes -Wshadow -Wno-missing-field-initializers
objects := $(patsubst %.c,$(O)/%.o,$(wildcard *.c))

$(O)/buddyctl: $(objects)
	$(CC) $(flags) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(libs) $(LDLIBS)

$(O)/%.o: %.c Makefile
	@mkdir -p $(O)
	$(CC) $(flags) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<

-include $(objects:.o=.d)
