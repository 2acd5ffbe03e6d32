# SPDX-License-Identifier: GPL-2.0-only

# Out of tree there is no Kconfig, so build what the kernel allows. Override on the command line.
ifneq ($(KBUILD_EXTMOD),)
CONFIG_BUDDY := m
CONFIG_BUDDY_CONTROL := $(CONFIG_DEBUG_FS)
CONFIG_BUDDY_KUNIT_TEST := $(if $(CONFIG_KUNIT),m)
ccflags-$(CONFIG_BUDDY_CONTROL) += -DCONFIG_BUDDY_CONTROL=1
endif

# Before Linux 6.10, $(src) is relative to the kernel's source tree for code inside it.
buddy-src := $(firstword $(dir $(wildcard $(src)/Kbuild $(srctree)/$(src)/Kbuild)))
buddy-objects = $(patsubst $(buddy-src)%.c,%.o,$(sort $(wildcard $(addprefix $(buddy-src),$(1)))))

ccflags-y += -I$(buddy-src)module -I$(buddy-src)module/include '-Dpr_fmt(fmt)=KBUILD_MODNAME ": " fmt'
include $(buddy-src)module/base/compat.mk

obj-$(CONFIG_BUDDY) += buddy.o
buddy-y := $(call buddy-objects,module/*.c $(patsubst %,module/%/*.c,base page object guard pool driver))
buddy-$(CONFIG_DEBUG_FS) += $(addprefix module/debugfs/,blocks.o files.o reports.o)
buddy-$(CONFIG_BUDDY_CONTROL) += module/debugfs/control.o \
	$(call buddy-objects,module/debugfs/script/*.c module/debugfs/trigger/*.c)

obj-$(CONFIG_BUDDY_KUNIT_TEST) += buddy_kunit.o
buddy_kunit-y := $(call buddy-objects,kunit/*.c kunit/*/*.c)
ccflags-y += -I$(buddy-src)kunit

obj-$(CONFIG_BUDDY_BENCH) += buddy_bench.o
buddy_bench-y := $(filter-out %/drm.o,$(call buddy-objects,module/bench/*.c))

# Apart, so that the benchmark loads without DRM.
ifdef CONFIG_DRM_BUDDY
obj-$(CONFIG_BUDDY_BENCH) += buddy_bench_drm.o
buddy_bench_drm-y := module/bench/drm.o
endif
