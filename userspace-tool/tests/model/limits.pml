/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A cache's limit, for spin: enter() and leave() in object/cpu_cache.c, against set_gates()
 * and count_live() in object/slab_layer.c. No more than LIMIT objects may ever be live.
 *
 * CPU 0 has objects in its magazines, and allocates from them with no lock while the cache
 * is open. CPU 1 allocates from the slabs and frees to them, and so closes and opens it.
 *
 * A store waits in its CPU's buffer for any time, and stores to different places leave that
 * in any order. The cache's lock empties no buffer, since the kernel's memory model does not
 * order a store before an unlock with a load after the next lock. Loads are done in order.
 *
 * Each of these switches takes one safeguard away:
 *
 *   NO_CLOSE		the cache stays open near its limit
 *   NO_PENDING		an allocation that is under way is not counted
 *   NO_ENTER_MB	no barrier lies between the busy mark and the look at the gate
 *   NO_GATE_MB		nor between the closing and the count
 *   NO_LEAVE_WMB	nor between the CPU's count and the end of the mark
 *   NO_ACQUIRE		the CPU's count may be loaded before its mark
 */
#define LIMIT		4
#define MARGIN		1
#define PARKED		2
#define CALLS		6	/* of CPU 1 */

/* Memory, and the stores that have not reached it. */
bool open = true;
bool busy;
byte allocs;
chan open_stores = [CALLS] of { bool };
chan busy_stores = [2 * PARKED + 2] of { bool };
chan allocs_stores = [PARKED] of { byte };

/* What the callers know. */
byte live;
bool over_limit;

inline hand_out()
{
	live++;
	over_limit = live > LIMIT;
	assert(!over_limit)
}

active proctype memory()
{
end:	do
	:: open_stores ? open
	:: busy_stores ? busy
	:: allocs_stores ? allocs
	od
}

/* buddy_cpu_alloc_swapping(). A trade marks the CPU's cache in the same way. */
active proctype magazines()
{
	byte call, taken;

	for (call : 0 .. PARKED) {
		busy_stores ! true;
#ifndef NO_ENTER_MB
		empty(busy_stores) && empty(allocs_stores);
#endif
		if
		:: open && taken < PARKED ->
		   d_step { taken++; hand_out() };
		   allocs_stores ! taken;
#ifndef NO_LEAVE_WMB
		   empty(allocs_stores)
#endif
		:: else
		fi;
		busy_stores ! false
	}
}

/* buddy_slabs_alloc() and buddy_slabs_free(), under the cache's lock. */
active proctype slabs()
{
	byte call, own, counted;
	bool is_open = true;

	for (call : 1 .. CALLS) {
		if
		:: d_step { own > 0 -> own--; live-- }
		:: own + PARKED < LIMIT -> d_step { own++; hand_out() }
		:: own + PARKED >= LIMIT ->			/* count_live() */
#if defined(NO_PENDING)
		   counted = own + allocs;
#elif defined(NO_ACQUIRE)
		   counted = own + allocs;
		   counted = counted + busy;
#else
		   counted = own + busy;
		   counted = counted + allocs;
#endif
		   if
		   :: d_step { counted < LIMIT -> own++; hand_out() }
		   :: counted >= LIMIT
		   fi;
		   counted = 0
		fi;
#ifndef NO_CLOSE
		if						/* set_gates() */
		:: is_open != (own + PARKED <= LIMIT - MARGIN) ->
		   is_open = !is_open;
		   open_stores ! is_open;
#ifndef NO_GATE_MB
		   empty(open_stores)
#endif
		:: else
		fi
#endif
	}
}
