# SPDX-License-Identifier: GPL-2.0-only
# For the Kbuild file of a module that uses buddy: include /usr/share/buddy/buddy.mk

buddy-prefix := $(abspath $(dir $(lastword $(MAKEFILE_LIST)))../..)

ccflags-y += -I$(buddy-prefix)/include/buddy
ifdef BUDDY_FALLBACK
# A ported driver then runs on the kernel's own allocators, and needs no buddy.ko.
ccflags-y += -DBUDDY_FALLBACK
else
# From "make install", or else from DKMS.
KBUILD_EXTRA_SYMBOLS += $(firstword $(wildcard \
	$(buddy-prefix)/lib/buddy/$(KERNELRELEASE)/Module.symvers \
	/var/lib/dkms/buddy/kernel-$(KERNELRELEASE)-*/module/Module.symvers))
endif
