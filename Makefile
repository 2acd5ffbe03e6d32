# SPDX-License-Identifier: GPL-2.0-only
# The commands. Kbuild describes the modules, and scripts/ does the work.

PREFIX ?= /usr/local
export KDIR KERNEL KERNEL_IMAGE TRACE SEED DESTDIR PREFIX

.PHONY: all module tool libbuddy run shell test test-all soak bench fuzz coverage lint docs port \
	install uninstall deb clean help

all: module tool	## build the module and buddyctl for the running kernel, or for KDIR=

module:			## build/host/buddy.ko alone
	@scripts/build host $(addprefix CONFIG_BUDDY_CONTROL=,$(CONFIG_BUDDY_CONTROL))

tool:			## build/tool/buddyctl alone
	@$(MAKE) -s -C userspace-tool/buddyctl O=$(CURDIR)/build/tool

libbuddy:		## build/libbuddy.so, the allocator as a userspace library
	@$(MAKE) --no-print-directory -C userspace-tool/libbuddy

run:			## boot a guest and replay its kernel's allocations, or TRACE=file
	@scripts/run

shell:			## a shell in a guest, with the module loaded; KERNEL= chooses
	@scripts/vm --kernel $(or $(KERNEL),6.1)

test:			## the tests to run before each commit
	@scripts/test quick

test-all:		## all tests, on every guest
	@scripts/test all

soak:			## 25 minutes of stress on the debug and rt kernels
	@scripts/soak

bench:			## measure beside the kernel's allocators, and against the targets
	@scripts/bench

fuzz:			## each fuzz target for FUZZ_SECONDS (600)
	@userspace-tool/tests/libbuddy/fuzz/run $(FUZZ_SECONDS)

coverage:		## lines of the allocator that the userspace tests reach
	@userspace-tool/tests/libbuddy/coverage

lint:			## checkpatch, shellcheck, mypy and sparse
	@scripts/lint

docs:			## the manual, in build/docs
	@scripts/docs

port:			## the diff that moves DRIVER=file-or-folder onto buddy
	@scripts/packages port
	@python3 -B scripts/port.py '$(or $(DRIVER),$(error name a file or a folder with DRIVER=))'

install: all		## under DESTDIR and PREFIX
	@scripts/install

uninstall:		## remove what install put there
	@scripts/install --remove

deb:			## a DKMS package and a tool package, in build/deb
	@scripts/deb

clean:			## remove build/; the kernels in ~/.cache/buddy stay
	rm -rf build

help:			## this list
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 12
