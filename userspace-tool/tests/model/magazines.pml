/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The protocol of module/object and buddy_hit.h, for spin.
 *
 * One cache has one slab, of OBJECTS objects: 1 or 2. Object 0 is live, and two of
 * CPU 0, CPU 1 and an interrupt free it. The three also share CALLS calls of any
 * kind, beside a drain if DRAIN is set. Each load or store of a state or a label is
 * a step of its own; what a lock or the busy flag keeps private is joined to a
 * neighbouring step. Widths, limits and budgets are free choices.
 *
 * Left out: memory that is not sequentially consistent, piles of several magazines
 * and so move_edge(), caches of whole blocks, a slab made without the cache's lock,
 * and the slab's page going to another cache.
 *
 * Each of these switches takes one safeguard away:
 *
 *   NO_TAG		a slot's tag is not verified
 *   NO_LABEL		nor its label
 *   NO_GRACE		a drain shuts other CPUs' windows at once
 *   NO_SWAP		the store changes a state by a load and a store, not in one step
 *   NO_RECHECK		a miss calls a slot void without the cache's lock
 *   NO_RELOOK		a free is refused while a slab's release has its label off on trial
 *   NO_CONTEST		a flush from under a window ignores a hit that is taking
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
#define DEPOT		2	/* the shelf after those of the CPUs */
#define IRQ		2	/* the caller after the CPUs; it runs on CPU 0 */

#define FREE		0
#define LIVE		1
#define TAG(m)		(2 + (m))
#define SLOT(m, i)	slots[(m) * SLOTS + (i)]

/* The store. */
byte state[OBJECTS];
bool in_slab[OBJECTS];		/* the bit */
bool label = true;
bool cache_lock;
bool gate = true;

/* Magazines, shelves and windows. The depot is only ever held for one step, or by a flush. */
byte slots[MAGAZINES * SLOTS];
byte count[MAGAZINES];
byte pile[3];
bool shelf_lock[3];
bool placed[2];			/* the window is on pile[cpu], from base to SLOTS */
byte base[2];
byte top[2];
bool busy[2];
bool taking[2];			/* busy with a hit that allocates */

/* The machine. */
bool in_hit[3];			/* by caller: preemption is off */
bool in_irq, struck;

/* What the callers know. */
bool owned[OBJECTS];
byte bystander;			/* the caller that takes no part in the race */
byte racing = 2;		/* frees that have not returned */
byte calls = CALLS;
byte running;			/* calls under way */
byte doubles;
bool handed_out_twice, lost, miscounted;

/*
 * The contract's proviso. An allocation takes effect when it loads the state, and
 * until the race is over it leaves object 0 alone.
 */
#define MAY_HAND_OUT(o)	((o) != 0 || racing == 0)

#define SLAB_IS_EMPTY	(in_slab[0] && in_slab[OBJECTS - 1])
#define SLAB_HAS_FREE	(in_slab[0] || in_slab[OBJECTS - 1])
#define UNUSED(m)	(pile[0] != m && pile[1] != m && pile[DEPOT] != m)

#ifdef NO_TAG
#define TAG_OK(o, m)	true
#else
#define TAG_OK(o, m)	(state[o] == TAG(m))
#endif
#ifdef NO_LABEL
#define LABEL_OK	true
#else
#define LABEL_OK	label
#endif
#ifdef NO_RELOOK
#define LABEL_IS_FINAL	true
#else
#define LABEL_IS_FINAL	!cache_lock
#endif
#ifdef NO_CONTEST
#define UNDER_WINDOW(s)	false
#else
#define UNDER_WINDOW(s)	(s != DEPOT && placed[s])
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
	label = false;
	reconcile(0);
#if OBJECTS > 1
	reconcile(1);
#endif
	d_step {
		if
		:: SLAB_IS_EMPTY -> in_slab[0] = false; in_slab[OBJECTS - 1] = false
		:: else -> label = true
		fi
	}
}

/* The rest of give_to_slab(), once the state is FREE. */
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
	:: d_step { !label -> state[0] = FREE; state[OBJECTS - 1] = FREE };
	   d_step { in_slab[0] = true; in_slab[OBJECTS - 1] = true; label = true }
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

/* buddy_store_take() */
inline store_take()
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

/* buddy_store_flush() of one slot, with the lock of shelf s. Labels stand still under the lock. */
inline flush(s)
{
	d_step { !cache_lock -> cache_lock = true; pop(pile[s]) };
	change_state(LABEL_OK && TAG_OK(o, pile[s]), FREE);
	if
	:: ok && UNDER_WINDOW(s) && taking[s] ->
	   d_step {
		state[o] = (state[o] == FREE -> TAG(pile[s]) : state[o]);
		SLOT(pile[s], count[pile[s]]) = o;
		count[pile[s]]++;
		o = 0; ok = false
	   }
	:: else ->
	   ok = ok && (!UNDER_WINDOW(s) || state[o] == FREE);
	   if
	   :: d_step { ok -> ok = false }; slab_give()
	   :: d_step { !ok -> doubles++; o = 0 }
	   fi
	fi;
	cache_lock = false
}

/* An empty magazine with no window goes among the empties. */
inline settle(s)
{
	if
	:: pile[s] != NONE && count[pile[s]] == 0 && (s == DEPOT || !placed[s]) -> pile[s] = NONE
	:: else
	fi
}

inline add_empty(c)
{
	if
	:: pile[c] == NONE -> pile[c] = (UNUSED(0) -> 0 : (UNUSED(1) -> 1 : 2))
	:: else
	fi
}

/* buddy_window_shut() */
inline shut(c)
{
	if
	:: placed[c] ->
	   do
	   :: base[c] < top[c] ->
	      o = SLOT(pile[c], base[c]);
	      SLOT(pile[c], base[c]) = 0;
	      SLOT(pile[c], count[pile[c]]) = o;
	      count[pile[c]]++;
	      base[c]++
	   :: else -> break
	   od;
	   placed[c] = false; base[c] = 0; top[c] = 0; o = 0
	:: else
	fi
}

/* Sets ok if the caller now has the shelf and the window. */
inline visit_begin()
{
	d_step {
		!shelf_lock[cpu];
		ok = gate && !busy[cpu];
		if
		:: ok -> shelf_lock[cpu] = true; busy[cpu] = true; shut(cpu)
		:: else
		fi
	}
}

/* The window takes in all of the magazine's objects, or all but the lowest, or is not placed. */
inline visit_end()
{
	atomic {
		if
		:: pile[cpu] != NONE ->
		   top[cpu] = count[pile[cpu]];
		   if
		   :: base[cpu] = 0
		   :: top[cpu] > 0 -> base[cpu] = 1
		   fi;
		   count[pile[cpu]] = base[cpu];
		   placed[cpu] = true
		:: true -> settle(cpu)
		fi;
		o = 0; ok = false; busy[cpu] = false; shelf_lock[cpu] = false
	}
}

/* Preemption goes off and the gate is loaded; then buddy_window_enter(). Sets ok. */
inline hit_begin(way_is_clear, takes)
{
	d_step { in_hit[me] = true; ok = gate && way_is_clear };
	d_step { ok = ok && !busy[cpu]; busy[cpu] = busy[cpu] || ok;
		 taking[cpu] = (ok -> takes : taking[cpu]) }
}

inline hit_end()
{
	busy[cpu] = false; taking[cpu] = false; in_hit[me] = false; ok = false; m = 0; i = 0
}

/* buddy_hit_alloc(), buddy_stash_take(), buddy_store_take() */
inline allocate()
{
	hit_begin(true, true);
	if
	:: d_step { !ok -> in_hit[me] = false }
	:: d_step {
		ok;
		ok = placed[cpu] && top[cpu] > base[cpu] && LABEL_OK;
		if
		:: ok -> m = pile[cpu]; i = top[cpu] - 1; o = SLOT(m, i)
		:: else
		fi
	   };
	   ok = ok && MAY_HAND_OUT(o) && TAG_OK(o, m);
	   d_step {
		if
		:: ok -> hand_out(); SLOT(m, i) = 0; top[cpu] = (placed[cpu] -> i : 0)
		:: else
		fi;
		o = 0; hit_end()
	   }
	fi;
	if
	:: !done -> visit_begin()
	:: else
	fi;
	if
	:: ok ->
	   do
	   :: !done && (pile[cpu] == NONE || count[pile[cpu]] == 0) ->
	      if
	      :: d_step { !shelf_lock[DEPOT] && pile[DEPOT] != NONE ->		/* fetch() */
			  pile[cpu] = pile[DEPOT]; pile[DEPOT] = NONE }
	      :: d_step { pile[DEPOT] == NONE && !cache_lock ->			/* refill() */
			  cache_lock = true; add_empty(cpu); m = pile[cpu] };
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
		 atomic { m = 0; cache_lock = false };
		 if
		 :: count[pile[cpu]] == 0 -> break
		 :: else
		 fi
	      fi
	   :: d_step { !done && pile[cpu] != NONE && count[pile[cpu]] > 0 ->
		       o = SLOT(pile[cpu], count[pile[cpu]] - 1); ok = LABEL_OK };
	      if
	      :: !MAY_HAND_OUT(o) && ok && TAG_OK(o, pile[cpu]) -> break
	      :: d_step { MAY_HAND_OUT(o) || !ok || !TAG_OK(o, pile[cpu]) ->
			  ok = ok && TAG_OK(o, pile[cpu]) }
	      fi;
#ifndef NO_RECHECK
	      if
	      :: d_step { !ok && !cache_lock -> ok = LABEL_OK && TAG_OK(o, pile[cpu]) };
		 if
		 :: ok && !MAY_HAND_OUT(o) -> break
		 :: else
		 fi
	      :: ok
	      fi;
#endif
	      d_step {
		pop(pile[cpu]);
		if
		:: ok -> hand_out()
		:: else -> doubles++
		fi;
		o = 0; ok = false
	      }
	   :: done -> break
	   od;
	   visit_end()
	:: else
	fi;
	if
	:: d_step { done -> done = false }
	:: else -> store_take()
	fi
}

/* buddy_hit_free(), buddy_objects_release(), buddy_stash_give(), buddy_store_give() */
inline release()
{
	hit_begin(label, false);
	if
	:: d_step { !ok -> in_hit[me] = false }
	:: d_step {
		ok;
		ok = placed[cpu] && top[cpu] < SLOTS && state[object] == LIVE;
		if
		:: ok -> m = pile[cpu]; i = top[cpu]
		:: else
		fi
	   };
	   state[object] = (ok -> TAG(m) : state[object]);
	   d_step {
		if
		:: ok -> SLOT(m, i) = object; top[cpu] = (placed[cpu] -> i + 1 : 0); done = true
		:: else
		fi;
		hit_end()
	   }
	fi;
	if
	:: done
	:: d_step { !done && (label -> state[object] != LIVE : LABEL_IS_FINAL) -> doubles++; done = true }
	:: !done && label && state[object] == LIVE -> visit_begin()
	fi;
	if
	:: ok ->
	   if
	   :: d_step { pile[cpu] != NONE && count[pile[cpu]] > 0 &&		/* deposit() */
		       !shelf_lock[DEPOT] && pile[DEPOT] == NONE ->
		       pile[DEPOT] = pile[cpu]; pile[cpu] = NONE }
	   :: pile[cpu] != NONE && count[pile[cpu]] > 0 -> flush(cpu)		/* spill() */
	   :: true
	   fi;
	   d_step { add_empty(cpu); ok = count[pile[cpu]] < SLOTS && label };
	   ok = ok && state[object] == LIVE;
	   d_step {
		if
		:: ok ->
		   state[object] = TAG(pile[cpu]);
		   SLOT(pile[cpu], count[pile[cpu]]) = object;
		   count[pile[cpu]]++;
		   done = true
		:: else
		fi
	   };
	   visit_end()
	:: else
	fi;
	if
	:: d_step { done -> done = false; object = 0 }
	:: d_step { !done && !cache_lock -> cache_lock = true; ok = label && state[object] == LIVE };
	   if
	   :: d_step { ok -> ok = false; o = object; state[o] = FREE }; slab_give()
	   :: d_step { !ok -> doubles++ }
	   fi;
	   d_step { object = 0; cache_lock = false }
	fi
}

/* buddy_pile_flush() */
#define STOCKED(s)	(!shelf_lock[s] && pile[s] != NONE && count[pile[s]] > 0)
inline flush_shelf(s)
{
	flush(s);
	d_step { settle(s); shelf_lock[s] = false }
}

#define CAN_RUN		(me != IRQ || (in_hit[0] && !struck))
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

/* CPU 0, the first of these, stands still while the interrupt makes its one call. */
proctype caller(byte me, cpu) provided (_pid != 1 || !in_irq)
{
	LOCALS;
	byte object;
	bool racer = me != bystander;

end:	do
	:: if
	   :: d_step { racer && CAN_RUN -> begin_call() }
	   :: d_step { CAN_CALL && owned[0] -> begin_call(); owned[0] = false }
	   :: d_step { CAN_CALL && OBJECTS > 1 && owned[OBJECTS - 1] ->
		       begin_call(); object = OBJECTS - 1; owned[object] = false }
	   fi;
	   release();
	   d_step { racing = racing - racer; racer = false; end_call() }
	:: d_step { CAN_CALL -> begin_call() };
	   allocate();
	   d_step { end_call() }
	:: if									/* buddy_reclaim_any() */
	   :: d_step { CAN_CALL && STOCKED(DEPOT) -> begin_call(); m = DEPOT; shelf_lock[m] = true }
	   :: d_step { CAN_CALL && STOCKED(0) -> begin_call(); m = 0; shelf_lock[m] = true }
	   :: d_step { CAN_CALL && STOCKED(1) -> begin_call(); m = 1; shelf_lock[m] = true }
	   fi;
	   flush(m);
	   d_step { settle(m); shelf_lock[m] = false; m = 0; end_call() }
	od
}

/* buddy_drain() */
inline drain()
{
	d_step { !cache_lock -> gate = false };
	!shelf_lock[0];
	!shelf_lock[1];
	do
	:: m <= DEPOT ->
	   if
	   :: m == DEPOT
	   :: m < DEPOT ->
#ifndef NO_GRACE
	      /* The drain is on that CPU, or there is no window, or a grace period passes. */
	      !in_hit[m] || !placed[m];
#endif
	      d_step { !shelf_lock[m] -> shut(m); settle(m) }
	   fi;
	   do
	   :: d_step { STOCKED(m) -> shelf_lock[m] = true }; flush_shelf(m)
	   :: !shelf_lock[m] && !STOCKED(m) -> break
	   od;
	   m++
	:: else -> break
	od;
	atomic { !cache_lock -> cache_lock = true; m = 0 };
	if
	:: SLAB_IS_EMPTY -> slab_remove()
	:: else
	fi;
	d_step { cache_lock = false; gate = true }
}

init
{
	LOCALS;

	atomic {
		state[0] = LIVE;
		in_slab[OBJECTS - 1] = OBJECTS > 1;
		pile[0] = 0; placed[0] = true; pile[DEPOT] = NONE;
		if
		:: pile[1] = 1; placed[1] = true
		:: pile[1] = NONE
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
	/* An interrupt that was to race may find no hit to strike; then nothing is checked here. */
end:	atomic {
		running == 0 && racing == 0 -> calls = 0;
		drain();
#ifndef ONLY_TWICE
		for (i : 0 .. OBJECTS - 1) {
			lost = !owned[i] && label && !(in_slab[i] && state[i] == FREE);
			assert(!lost)
		};
#endif
		/* Whatever the store still offers must be nobody's. */
		do
		:: !label || SLAB_HAS_FREE -> store_take()
		:: else -> break
		od;
#ifndef ONLY_TWICE
		miscounted = doubles != 1;
		assert(!miscounted)
#endif
	}
}
