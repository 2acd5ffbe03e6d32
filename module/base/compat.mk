# SPDX-License-Identifier: GPL-2.0-only
# Tells compat.h what the kernel's headers lack. Distributions backport interfaces, so the
# version does not tell. With none of these flags, compat.h assumes the newest kernel.

# $(call buddy-lacks,HEADER,NAME,SUFFIX): defines BUDDY_LACKS_SUFFIX unless the header has NAME.
buddy-lacks = $(if $(shell grep -lsw $(2) $(srctree)/include/linux/$(1)),,-DBUDDY_LACKS_$(3))

buddy-compat-flags := $(call buddy-lacks,hex.h,hex_to_bin,HEX_H) \
	$(call buddy-lacks,hrtimer.h,hrtimer_setup,HRTIMER_SETUP) \
	$(call buddy-lacks,[rs]*.h,kvfree_rcu_barrier,KVFREE_RCU_BARRIER) \
	$(call buddy-lacks,mm.h,vm_flags_set,VM_FLAGS_SET) \
	$(call buddy-lacks,shrinker.h,shrinker_alloc,SHRINKER_ALLOC) \
	$(call buddy-lacks,workqueue.h,system_dfl_wq,SYSTEM_DFL_WQ)

ccflags-y += $(buddy-compat-flags)
