/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The protocol of buddy_hit.h, module/object and the drain in pool/reclaim.c, for spin.
 *
 * One cache has one slab, of OBJECTS objects: 1 or 2. Object 0 is live, and two of
 * CPU 0, CPU 1 and an interrupt free it. The three also share CALLS calls of any
 * kind, beside a drain if DRAIN is set. With BULK, a call may be for two objects.
 * Each load or store of a state or of the map's entry is a step of its own; what a
 * lock or the busy mark keeps private is joined to a neighbouring step. Capacities,
 * the depots' limits and budgets are free choices.
 *
 * Left out: memory that is not sequentially consistent, caches of whole blocks, a
 * slab made without the cache's lock, and the slab's page going to another cache.
 * A cache's limit is in limits.pml.
 *
 * Each of these switches takes one safeguard away:
 *
 *   NO_TAG		a slot's tag is not verified
 *   NO_ENTRY		nor its entry in the map
 *   NO_BUSY		an interrupt ignores the busy mark
 *   NO_COPY		a free does not renew the copy of the top slot
 *   NO_SWAP		the slab layer changes a state by a load and a store, not in one step
 *   NO_SCAN		an empty slab is released with no look at its states
 *   NO_RECHECK		a trade calls a slot stale without the cache's lock
 *   NO_RELOOK		a free is refused while its slab is out of the map on trial
 *   NO_CLOSE		a drain leaves the gates open
 *   NO_WAIT		it does not wait for the trades that have begun
 *   NO_GRACE		it evicts other CPUs' magazines at once
 *
 * With ONLY_TWICE, the one property is that nothing is handed out twice.
 */
#ifndef OBJECTS
#define OBJECTS		1
#endif
#ifndef CALLS
#define CALLS		2
#endif
#define SLOTS		2
#define MAGAZINES	3
#define NONE		7
#define SHARED		2	/* the depot after those of the CPUs */
#define IN_CPU		3	/* where a magazine is that is in no depot */
#define EMPTY		4
#define IRQ		2	/* the caller after the CPUs; it runs on CPU 0 */

#define FREE		0
#define LIVE		1
#define TAG(m)		(2 + (m))
#define SLOT(m, i)	slots[(m) * SLOTS + (i)]

/* The slab layer. */
byte state[OBJECTS];
bool in_slab[OBJECTS];		/* the bit */
bool mapped = true;
bool cache_lock;
bool gate = true;		/* both gates, and cache->open */

/* Magazines and depots. The empty magazines of all depots are one set. */
byte slots[MAGAZINES * SLOTS];
byte count[MAGAZINES];
byte place[MAGAZINES] = EMPTY;
bool depot_lock[3];

/* CPU caches. */
byte loaded[2] = NONE;
byte previous[2] = NONE;
byte top[2];			/* the copy of the loaded magazine's top slot */
bool capacity[2];
bool used[2];			/* maglist.cache is set */
bool busy[2];

/* The machine. */
bool lockless[3];		/* by caller: preemption is off, and interrupts are on */
bool in_irq, struck;

/* What the callers know. */
bool owned[OBJECTS];
byte bystander;			/* the caller that takes no part in the race */
byte racing = 2;		/* frees that have not returned */
byte calls = CALLS;
byte running;			/* calls under way */
byte doubles;
bool handed_out_twice, lost, miscounted, left_parked;

/*
 * The contract's proviso. An allocation takes effect when it loads the state, and
 * until the race is over it leaves object 0 alone.
 */
#define MAY_HAND_OUT(o)	((o) != 0 || racing == 0)

#define SLAB_IS_EMPTY	(in_slab[0] && in_slab[OBJECTS - 1])
#define SLAB_HAS_FREE	(in_slab[0] || in_slab[OBJECTS - 1])
#define HAS(p)		(place[0] == p || place[1] == p || place[2] == p)
#define FIRST(p)	(place[0] == p -> 0 : (place[1] == p -> 1 : 2))
#define COUNT(m)	(m == NONE -> 0 : count[m])
#define TOP(m, n)	(n == 0 -> 0 : SLOT(m, n - 1))
#define HAS_ROOM(m)	(m != NONE && count[m] < SLOTS)

#ifdef NO_TAG
#define TAG_OK(o, m)	true
#else
#define TAG_OK(o, m)	(state[o] == TAG(m))
#endif
#ifdef NO_ENTRY
#define ENTRY_OK	true
#else
#define ENTRY_OK	mapped
#endif
#ifdef NO_BUSY
#define MAY_ENTER	true
#else
#define MAY_ENTER	!busy[cpu]
#endif
#ifdef NO_COPY
#define NEW_TOP		top[cpu]
#else
#define NEW_TOP		object
#endif
#ifdef NO_RELOOK
#define ENTRY_IS_FINAL	true
#else
#define ENTRY_IS_FINAL	!cache_lock
#endif

#define LOCALS		byte o, m, i; bool ok, done
#define LOCK(l)		atomic { !l -> l = true }

inline hand_out()
{
	handed_out_twice = owned[o];
	assert(!handed_out_twice);
	owned[o] = true;
	state[o] = LIVE;
	done = true
}

/* Sets ok if the state of o went from one value to the other. */
inline change_state(expected, to)
{
#ifdef NO_SWAP
	ok = expected;
	if
	:: ok -> state[o] = to
	:: else
	fi
#else
	d_step { ok = expected; state[o] = (ok -> to : state[o]) }
#endif
}

/* The state wins over the bit. */
inline reconcile(n)
{
	d_step {
		if
		:: state[n] != FREE -> in_slab[n] = false; doubles++
		:: else
		fi
	}
}

/* buddy_slab_remove(), with the cache's lock. */
inline slab_remove()
{
	mapped = false;
#ifndef NO_SCAN
	reconcile(0);
#if OBJECTS > 1
	reconcile(1);
#endif
#endif
	d_step {
		if
		:: SLAB_IS_EMPTY -> in_slab[0] = false; in_slab[OBJECTS - 1] = false
		:: else -> mapped = true
		fi
	}
}

/* add_to_run() and end_run(), once the state is FREE. */
inline slab_give()
{
	if
	:: d_step { in_slab[o] -> doubles++; o = 0 }
	:: d_step { !in_slab[o] -> in_slab[o] = true; o = 0 };
	   if
	   :: SLAB_IS_EMPTY -> slab_remove()
	   :: true
	   fi
	fi
}

/* buddy_slab_take() of one object, from a new slab if need be. Sets ok and o. */
inline slab_take(to, allowed)
{
	if
	:: d_step { !mapped -> state[0] = FREE; state[OBJECTS - 1] = FREE };
	   d_step { in_slab[0] = true; in_slab[OBJECTS - 1] = true; mapped = true }
	:: else
	fi;
	if
	:: d_step { in_slab[0] && allowed -> o = 0; in_slab[0] = false; ok = true }
	:: d_step { OBJECTS > 1 && !(in_slab[0] && allowed) && in_slab[OBJECTS - 1] ->
		    o = OBJECTS - 1; in_slab[o] = false; ok = true }
	:: else -> ok = false
	fi;
	if
	:: ok -> change_state(state[o] == FREE, to);
	   doubles = doubles + !ok
	:: else
	fi
}

/* buddy_slabs_alloc() */
inline slabs_alloc()
{
	LOCK(cache_lock);
	slab_take(LIVE, MAY_HAND_OUT(0));
	d_step {
		if
		:: ok -> handed_out_twice = owned[o]; assert(!handed_out_twice); owned[o] = true
		:: else
		fi;
		o = 0; ok = false; cache_lock = false
	}
}

inline pop(mag)
{
	count[mag]--;
	o = SLOT(mag, count[mag]);
	SLOT(mag, count[mag]) = 0
}

/* buddy_slabs_flush() of one slot of magazine m. The map stands still under the lock. */
inline flush()
{
	d_step { !cache_lock -> cache_lock = true; pop(m) };
	change_state(ENTRY_OK && TAG_OK(o, m), FREE);
	if
	:: d_step { ok -> ok = false }; slab_give()
	:: d_step { !ok -> doubles++; o = 0 }
	fi;
	cache_lock = false
}

/* buddy_depot_put() */
inline put(mag, depot)
{
	if
	:: mag != NONE -> place[mag] = (count[mag] -> depot : EMPTY); mag = NONE
	:: else
	fi
}

/* buddy_depot_flush(), and the end of the hold of the lock. */
inline depot_flush(depot)
{
	flush();
	d_step { put(m, depot); m = 0; depot_lock[depot] = false }
}

/* buddy_cpu_cache_evict() */
inline evict(c)
{
	capacity[c] = false; put(previous[c], c); put(loaded[c], c); top[c] = 0
}

inline copy_top()
{
	top[cpu] = TOP(loaded[cpu], COUNT(loaded[cpu]))
}

inline swap_magazines()
{
	m = loaded[cpu]; loaded[cpu] = previous[cpu]; previous[cpu] = m; m = 0
}

/* Load a magazine from one place. The one that this puts out of the CPU cache goes to another. */
inline rotate(from, to)
{
	m = FIRST(from);
	if
	:: loaded[cpu] != NONE -> put(previous[cpu], to); previous[cpu] = loaded[cpu]
	:: else
	fi;
	loaded[cpu] = m; place[m] = IN_CPU; m = 0
}

/* Sets ok if the caller now has its depot and its CPU cache. The budget may refuse a capacity. */
inline trade_begin()
{
	d_step { !depot_lock[cpu] -> ok = gate && MAY_ENTER; depot_lock[cpu] = ok };
	if
	:: d_step { ok -> used[cpu] = true; capacity[cpu] = true }
	:: d_step { ok && !capacity[cpu] -> used[cpu] = true }
	:: !ok
	fi
}

/* settle(): the capacity is for two magazines, for one or for none. */
inline trade_end()
{
	atomic {
		if
		:: !capacity[cpu] -> evict(cpu)
		:: capacity[cpu] && previous[cpu] != NONE -> put(previous[cpu], cpu)
		:: capacity[cpu]
		fi;
		copy_top();
		o = 0; m = 0; ok = false; depot_lock[cpu] = false
	}
}

/* Pass the gate and set the busy mark. Sets ok. The swapping calls may exchange the magazines. */
inline enter(way_is_clear, wants_swap)
{
	atomic {
		ok = gate && way_is_clear && MAY_ENTER;
		lockless[me] = ok;
		busy[cpu] = busy[cpu] || ok;
		if
		:: ok && previous[cpu] != NONE && wants_swap -> swap_magazines(); copy_top()
		:: true
		fi;
		m = (ok -> loaded[cpu] : 0);
		i = (ok -> COUNT(m) : 0)
	}
}

/* The count is the CPU's, so it goes to whichever magazine is loaded by now. */
inline leave()
{
	if
	:: loaded[cpu] != NONE -> count[loaded[cpu]] = i
	:: else
	fi;
	busy[cpu] = false; lockless[me] = false; ok = false; o = 0; m = 0; i = 0
}

/* buddy_fast_alloc(), buddy_cpu_alloc_swapping() or buddy_bulk_alloc() */
inline lockless_alloc()
{
	enter(true, !COUNT(loaded[cpu]) && count[previous[cpu]]);
	if
	:: ok ->
	   ok = i > 0 && ENTRY_OK;
	   do
	   :: d_step { ok -> o = top[cpu]; ok = MAY_HAND_OUT(o) && TAG_OK(o, m) };
	      atomic {
		if
		:: ok -> hand_out(); i--; SLOT(m, i) = 0; top[cpu] = TOP(m, i)
		:: else
		fi;
		if
#ifdef BULK
		:: ok && i > 0		/* the next object has the same page, and so no new lookup */
#endif
		:: ok = false
		fi
	      }
	   :: atomic { !ok -> leave(); break }
	   od
	:: else
	fi
}

/* refill() */
inline refill()
{
	d_step {
		!cache_lock && (loaded[cpu] != NONE || HAS(EMPTY)) -> cache_lock = true;
		m = (loaded[cpu] == NONE -> FIRST(EMPTY) : loaded[cpu]);
		loaded[cpu] = m; place[m] = IN_CPU
	};
	do
	:: slab_take(TAG(m), true);
	   d_step {
		if
		:: ok -> SLOT(m, 1) = SLOT(m, 0); SLOT(m, 0) = o; count[m]++
		:: else
		fi;
		o = 0; ok = false
	   };
	   if
	   :: SLAB_HAS_FREE
	   :: break
	   fi
	od;
	atomic { m = 0; cache_lock = false }
}

/* buddy_cpu_alloc(), once the trade has begun. */
inline trade_alloc()
{
	do
	:: !done && !COUNT(loaded[cpu]) ->				/* find_objects() */
	   if
	   :: d_step { COUNT(previous[cpu]) -> swap_magazines() }
	   :: d_step { !COUNT(previous[cpu]) && HAS(cpu) -> rotate(cpu, cpu) }
	   :: !COUNT(previous[cpu]) && !HAS(cpu) ->
	      if
	      :: d_step { !depot_lock[SHARED] && HAS(SHARED) -> rotate(SHARED, SHARED) }
	      :: refill();
		 if
		 :: !count[loaded[cpu]] -> break
		 :: else
		 fi
	      :: loaded[cpu] == NONE && !HAS(EMPTY) -> break
	      fi
	   fi
	:: d_step { !done && COUNT(loaded[cpu]) ->			/* pop() */
		    m = loaded[cpu]; o = SLOT(m, count[m] - 1); ok = ENTRY_OK };
	   if
	   :: !MAY_HAND_OUT(o) && ok && TAG_OK(o, m) -> break
	   :: d_step { MAY_HAND_OUT(o) || !ok || !TAG_OK(o, m) -> ok = ok && TAG_OK(o, m) }
	   fi;
#ifndef NO_RECHECK
	   if
	   :: d_step { !ok && !cache_lock -> ok = ENTRY_OK && TAG_OK(o, m) };
	      if
	      :: ok && !MAY_HAND_OUT(o) -> break
	      :: else
	      fi
	   :: ok
	   fi;
#endif
	   d_step {
		pop(m);
		if
		:: ok -> hand_out()
		:: else -> doubles++
		fi;
		o = 0; m = 0; ok = false
	   }
	:: done -> break
	od
}

inline allocate()
{
	lockless_alloc();
	if
	:: !done -> trade_begin()
	:: else
	fi;
	if
	:: ok -> trade_alloc(); trade_end()
	:: else
	fi;
	if
	:: d_step { done -> done = false }
	:: else -> slabs_alloc()
	fi
}

/* buddy_fast_free(), buddy_cpu_free_swapping() or buddy_bulk_free() */
inline lockless_free()
{
	enter(mapped, COUNT(loaded[cpu]) && !count[previous[cpu]]);
	if
	:: ok ->
	   do
	   :: ok = m != NONE && i < SLOTS && state[object] == LIVE;
	      atomic {
		if
		:: ok -> state[object] = TAG(m); SLOT(m, i) = object; top[cpu] = NEW_TOP; i++
		:: else
		fi;
		if
		:: ok && next != NONE -> object = next; next = NONE
		:: else -> done = ok; break
		fi
	      }
	   od;
	   atomic { leave() }
	:: else
	fi
}

/* buddy_cpu_free(), once the trade has begun. It does not look at the map again. */
inline trade_free()
{
	if								/* find_room() */
	:: !capacity[cpu] || HAS_ROOM(loaded[cpu]) || (loaded[cpu] == NONE && !HAS(EMPTY))
	:: d_step { previous[cpu] != NONE && !COUNT(previous[cpu]) && COUNT(loaded[cpu]) ->
		    swap_magazines() }
	:: d_step { capacity[cpu] && HAS(EMPTY) && (loaded[cpu] == NONE || COUNT(loaded[cpu])) ->
		    rotate(EMPTY, cpu) }
	:: d_step { HAS(EMPTY) && COUNT(loaded[cpu]) && !depot_lock[SHARED] ->
		    if
		    :: previous[cpu] == NONE -> put(loaded[cpu], SHARED)
		    :: else
		    fi;
		    rotate(EMPTY, SHARED) }
	:: d_step { COUNT(loaded[cpu]) -> m = loaded[cpu] }; flush()
	fi;
	d_step { m = loaded[cpu]; ok = HAS_ROOM(m) && state[object] == LIVE };
	d_step {
		if
		:: ok -> state[object] = TAG(m); SLOT(m, count[m]) = object; count[m]++; done = true
		:: else
		fi
	}
}

/* The fast path, buddy_objects_release() and buddy_slabs_free() */
inline release()
{
	lockless_free();
	if
	:: done
	:: d_step { !done && (mapped -> state[object] != LIVE : ENTRY_IS_FINAL) ->
		    doubles++; done = true }
	:: !done && mapped && state[object] == LIVE -> trade_begin()
	fi;
	if
	:: ok -> trade_free(); trade_end()
	:: else
	fi;
	if
	:: d_step { done -> done = false; object = 0 }
	:: d_step { !done && !cache_lock -> cache_lock = true; ok = mapped && state[object] == LIVE };
	   if
	   :: d_step { ok -> ok = false; o = object; state[o] = FREE }; slab_give()
	   :: d_step { !ok -> doubles++ }
	   fi;
	   d_step { object = 0; cache_lock = false }
	fi
}

#define STOCKED(d)	(!depot_lock[d] && HAS(d))
#define CAN_RUN		(me != IRQ || (lockless[0] && !struck))
#define CAN_CALL	(CAN_RUN && !racer && calls > 0)

inline begin_call()
{
	calls = calls - !racer;
	running++;
	in_irq = in_irq || me == IRQ;
	struck = struck || me == IRQ
}

inline end_call()
{
	running--;
	in_irq = in_irq && me != IRQ
}

inline begin_flush(depot)
{
	i = depot; depot_lock[i] = true; m = FIRST(i)
}

/* CPU 0, the first of these, stands still while the interrupt makes its one call. */
proctype caller(byte me, cpu) provided (_pid != 1 || !in_irq)
{
	LOCALS;
	byte object, next = NONE;
	bool racer = me != bystander;

end:	do
	:: if
	   :: d_step { racer && CAN_RUN -> begin_call() }
	   :: d_step { CAN_CALL && owned[0] -> begin_call(); owned[0] = false }
#if OBJECTS > 1
	   :: d_step { CAN_CALL && owned[1] -> begin_call(); object = 1; owned[1] = false }
#ifdef BULK
	   :: d_step { racer && CAN_RUN && owned[1] ->
		       begin_call(); object = 1; next = 0; owned[1] = false }
	   :: d_step { CAN_CALL && owned[0] && owned[1] ->
		       begin_call(); next = 1; owned[0] = false; owned[1] = false }
#endif
#endif
	   fi;
	   do
	   :: release();
	      atomic {
		if
		:: next != NONE -> object = next; next = NONE
		:: else -> racing = racing - racer; racer = false; end_call(); break
		fi
	      }
	   od
	:: d_step { CAN_CALL -> begin_call() };
	   allocate();
	   d_step { end_call() }
	:: d_step { CAN_CALL && capacity[cpu] && !depot_lock[cpu] && MAY_ENTER ->
		    begin_call(); evict(cpu); end_call() }		/* review_next() */
	:: if								/* step_in() */
	   :: d_step { CAN_CALL && STOCKED(SHARED) -> begin_call(); begin_flush(SHARED) }
	   :: d_step { CAN_CALL && STOCKED(0) -> begin_call(); begin_flush(0) }
	   :: d_step { CAN_CALL && STOCKED(1) -> begin_call(); begin_flush(1) }
	   fi;
	   depot_flush(i);
	   d_step { i = 0; end_call() }
	od
}

/* buddy_drain() */
inline drain()
{
#ifndef NO_CLOSE
	d_step { !cache_lock -> gate = false };
#endif
#ifndef NO_WAIT
	!depot_lock[0];
	!depot_lock[1];
#endif
	do
	:: i < SHARED && !used[i] -> i++
	:: i == SHARED || (i < SHARED && used[i]) ->
	   if
	   :: i == SHARED || (!depot_lock[i] && !capacity[i])
	   :: i < SHARED && !depot_lock[i] && capacity[i] ->
#ifndef NO_GRACE
	      /* The drain is on that CPU, or a grace period passes. */
	      !lockless[i];
#endif
	      d_step { !depot_lock[i] -> evict(i) }
	   fi;
	   do
	   :: d_step { STOCKED(i) -> begin_flush(i) }; depot_flush(i)
	   :: atomic { !depot_lock[i] && !HAS(i) -> i++; break }
	   od
	:: i > SHARED -> break
	od;
	atomic { !cache_lock -> cache_lock = true; i = 0 };
	if
	:: SLAB_IS_EMPTY -> slab_remove()
	:: else
	fi;
	d_step {
#ifndef ONLY_TWICE
		left_parked = count[0] || count[1] || count[2];
		assert(!left_parked);
#endif
		cache_lock = false; gate = true
	}
}

inline give_magazine(c)
{
	loaded[c] = c; place[c] = IN_CPU; capacity[c] = true; used[c] = true
}

init
{
	LOCALS;

	atomic {
		state[0] = LIVE;
#if OBJECTS > 1
		if
		:: in_slab[1] = true
		:: state[1] = LIVE; owned[1] = true
		fi;
#endif
		give_magazine(0);
		if
		:: give_magazine(1)
		:: true
		fi;
		if
		:: bystander = IRQ
		:: bystander = 1
		:: bystander = 0
		fi;
		run caller(0, 0);
		run caller(1, 1);
		run caller(IRQ, 0)
	};
#ifdef DRAIN
	drain();
#endif
	/* An interrupt that was to race may find no call to strike; then nothing is checked here. */
end:	atomic {
		running == 0 && racing == 0 -> calls = 0;
		drain();
#ifndef ONLY_TWICE
		for (i : 0 .. OBJECTS - 1) {
			lost = !owned[i] && mapped && !(in_slab[i] && state[i] == FREE);
			assert(!lost)
		};
#endif
		/* Whatever the slab layer still offers must be nobody's. */
		do
		:: !mapped || SLAB_HAS_FREE -> slabs_alloc()
		:: else -> break
		od;
#ifndef ONLY_TWICE
		miscounted = doubles != 1;
		assert(!miscounted)
#endif
	}
}
