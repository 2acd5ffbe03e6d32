/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The life of an arena, for spin: page/pages.c, growth.c and map.c, and pool/reclaim.c.
 *
 * A pool starts empty, and may grow to MAX_SIZE pages. An atomic and a sleeping caller each
 * allocate and free, and may ask the kernel for ARENAS runs between them. Beside them run
 * the release work, one shrink, trim or scan of the shrinker, and one lookup with no lock.
 * An arena with a tree has one page, which is taken as a slab with its states inside. With
 * ALONE, the sleeping caller gets an arena of two pages with no tree, and may truncate it.
 *
 * One hold of the pool's spinlock or of the map's is one step. An RCU callback runs as soon
 * as it may. Left out: memory that is not sequentially consistent, the directory's branches,
 * a second leaf in the chain, and an address that comes back in another arena.
 *
 * Each of these switches takes one safeguard away:
 *
 *   NO_RECHECK		max_size is not checked again when an arena is attached
 *   NO_DISCARD		the loser of that race forgets its arena
 *   NO_ONE_HOLD	the lock is dropped between attaching and listing
 *   NO_LOCKED_LOOK	a spare is found empty before the lock is taken
 *   NO_WITHDRAW	a retired arena stays open to searches
 *   NO_WORK		a retired arena queues no work
 *   NO_MUTEX		two callers may release at once
 *   NO_KEPT		the release of a truncated arena keeps nothing
 *   NO_UNMAP		a released arena stays in the map
 *   NO_GRACE		the memory of a tree goes back with no grace period
 *   NO_ARENA_RCU	an arena's descriptor is freed at once
 *   NO_LEAF_RCU	so is a leaf of the map
 *
 * With ONLY, the one property is the one that it names.
 */
#ifndef ARENAS
#define ARENAS		2
#endif
#ifndef MAX_SIZE
#define MAX_SIZE	1
#endif
#define NONE		7

mtype = { UNBORN, NEW, ATTACHED, LISTED, RETIRED };
/* Of a descriptor or a leaf. A doomed one waits for the reader. */
mtype = { ABSENT, PRESENT, DOOMED };

/* Arenas. */
mtype state[ARENAS] = UNBORN;
mtype descriptor[ARENAS] = ABSENT;
bool has_tree[ARENAS];
bool searchable[ARENAS];
bool queued[ARENAS];		/* on pages->releasing, whose order is left open */
byte size[ARENAS];
byte held[ARENAS];

/* The pool. */
byte pool_held, pool_total;
bool work_pending, arenas_lock;

/* The map. A leaf has the number of the arena that brought it. */
mtype leaf[ARENAS] = ABSENT;
byte bucket = NONE;
byte users;
byte mapped[ARENAS];		/* pages */
bool entry[ARENAS];		/* leads to the states of a slab */

/* What the kernel and the callers know. */
byte born;
byte lent[ARENAS];		/* pages that the kernel has not got back */
byte in_use[ARENAS];		/* pages */
bool reading;
bool released_in_use, released_twice, leaked, over_max_size, used_after_free;

#ifdef ONLY
#define FAULT(name, condition)	name = (condition); assert(!ONLY)
#else
#define FAULT(name, condition)	name = (condition); assert(!name)
#endif
#define ROOM_FOR(pages)		(pool_held + (pages) <= MAX_SIZE)
#define IN_DIRECTORY(n)		(state[n] == ATTACHED || state[n] == LISTED)
#define IS_SPARE(n)		(IN_DIRECTORY(n) && has_tree[n] && !in_use[n])
#define CAN_TAKE(n)		(searchable[n] && !in_use[n])
#define LAST			(ARENAS - 1)
#define ANY(test)		(test(0) || test(1) || test(LAST))
#define FIRST(test)		(test(0) -> 0 : (test(1) -> 1 : LAST))
#define IS_QUEUED(n)		queued[n]
#define AWAITS_GRACE(n)		(with_trees & 1 << n)
#define AFTER_READERS		(reading -> DOOMED : ABSENT)

#ifdef NO_RECHECK
#define FITS(n)			true
#else
#define FITS(n)			ROOM_FOR(size[n])
#endif
#ifdef NO_KEPT
#define KEPT(n)			0
#else
#define KEPT(n)			(state[n] == RETIRED -> 0 : size[n])
#endif
#ifdef NO_MUTEX
#define MUTEX_IS_FREE		true
#else
#define MUTEX_IS_FREE		!arenas_lock
#endif
#ifdef NO_ARENA_RCU
#define FREED_ARENA		ABSENT
#else
#define FREED_ARENA		AFTER_READERS
#endif
#ifdef NO_LEAF_RCU
#define FREED_LEAF		ABSENT
#else
#define FREED_LEAF		AFTER_READERS
#endif

#define LOCALS			byte a, surplus, with_trees

inline queue_release()
{
#ifndef NO_WORK
	work_pending = work_pending || !ANY(IS_QUEUED);
#endif
	queued[a] = true
}

/* buddy_pages_retire() */
inline retire()
{
	state[a] = RETIRED;
#ifndef NO_WITHDRAW
	searchable[a] = false;
#endif
	pool_total = pool_total - size[a];
	queue_release()
}

/* buddy_pages_retire_spares(), which may stop at any point. */
inline retire_spares()
{
	do
#ifdef NO_LOCKED_LOOK
	:: d_step { ANY(IS_SPARE) -> a = FIRST(IS_SPARE) };
	   d_step {
		if
		:: IN_DIRECTORY(a) -> retire()
		:: else
		fi;
		a = 0
	   }
#else
	:: d_step { IS_SPARE(0) -> a = 0; retire() }
	:: d_step { IS_SPARE(1) -> a = 1; retire(); a = 0 }
	:: d_step { IS_SPARE(LAST) -> a = LAST; retire(); a = 0 }
#endif
	:: break
	od
}

/* buddy_map_remove() of the last pages of an arena. */
inline unmap()
{
#ifndef NO_UNMAP
	FAULT(released_twice, surplus > mapped[a]);
	mapped[a] = mapped[a] - surplus;
	users = users - surplus;
	if
	:: users == 0 && bucket != NONE -> leaf[bucket] = FREED_LEAF; bucket = NONE
	:: else
	fi
#else
	skip
#endif
}

inline give_back()
{
	d_step {
		FAULT(released_twice, surplus > lent[a]);
		lent[a] = lent[a] - surplus;
		FAULT(released_in_use, in_use[a] > lent[a])
	};
	d_step {
		pool_held = pool_held - surplus;
		held[a] = held[a] - surplus;
		if
		:: held[a] == 0 ->
		   FAULT(released_twice, descriptor[a] != PRESENT);
		   descriptor[a] = FREED_ARENA
		:: else
		fi;
		a = 0; surplus = 0
	}
}

inline dequeue(n)
{
	a = n; queued[a] = false; surplus = KEPT(a)
}

/* buddy_pages_release() */
inline release()
{
	d_step { MUTEX_IS_FREE -> arenas_lock = true };
	do
	:: if
	   :: d_step { queued[0] -> dequeue(0) }
	   :: d_step { queued[1] -> dequeue(1) }
	   :: d_step { queued[LAST] -> dequeue(LAST) }
	   fi;
	   d_step { surplus = held[a] - surplus; unmap() };
	   if
	   :: d_step { has_tree[a] -> with_trees = with_trees | 1 << a; a = 0; surplus = 0 }
	   :: !has_tree[a] -> give_back()
	   fi
	:: !ANY(IS_QUEUED) -> break
	od;
#ifndef NO_GRACE
	!with_trees || !reading;
#endif
	do
	:: d_step { with_trees -> a = FIRST(AWAITS_GRACE); with_trees = with_trees ^ 1 << a;
		    surplus = size[a] };
	   give_back()
	:: atomic { !with_trees -> arenas_lock = false; break }
	od
}

/* buddy_pages_list() */
inline list()
{
	state[a] = LISTED; searchable[a] = true
}

/* Fetch a run with no lock held, and then buddy_pages_attach(). An extent is the caller's. */
inline add_arena()
{
	d_step {
		born < ARENAS -> a = born; born++;
		state[a] = NEW; descriptor[a] = PRESENT; has_tree[a] = !alone;
		size[a] = wanted; held[a] = wanted; lent[a] = wanted
	};
	d_step {
		if
		:: bucket == NONE -> bucket = a; leaf[a] = PRESENT
		:: else
		fi;
		mapped[a] = wanted; users = users + wanted
	};
	atomic {
		if
		:: FITS(a) ->
		   state[a] = ATTACHED;
		   pool_held = pool_held + wanted;
		   pool_total = pool_total + wanted;
		   FAULT(over_max_size, pool_total > MAX_SIZE);
		   in_use[a] = (alone -> wanted : 0);
#ifndef NO_ONE_HOLD
		   if
		   :: !alone -> list(); a = 0
		   :: else
		   fi
#endif
		:: !FITS(a) || !alone ->	/* or there was no memory for its tables */
#ifndef NO_DISCARD
		   state[a] = RETIRED;
		   pool_held = pool_held + wanted;
		   queue_release();
#endif
		   a = NONE
		fi
	};
#ifdef NO_ONE_HOLD
	d_step {
		if
		:: a != NONE && !alone -> list()
		:: else
		fi
	}
#endif
}

/* insist(), and then a free. */
proctype caller(bool may_sleep, alone)
{
	LOCALS;
	byte wanted = 1 + alone;

	do
	:: d_step {
		!alone && ANY(CAN_TAKE) -> a = FIRST(CAN_TAKE); in_use[a] = 1;
		FAULT(released_in_use, !lent[a])
	   };
	   entry[a] = true;
	   d_step { entry[a] = false; in_use[a] = 0; a = 0 };
	   break
	:: alone || !ANY(CAN_TAKE) ->
	   if							/* room_for() */
	   :: may_sleep && !ROOM_FOR(wanted) -> retire_spares(); release()
	   :: else
	   fi;
	   if
	   :: ROOM_FOR(wanted)
	   :: else -> break
	   fi;
	   if
	   :: add_arena()
	   :: born == ARENAS -> break
	   fi;
	   if
	   :: alone && a != NONE ->
	      if						/* buddy_pages_truncate() */
	      :: d_step { size[a] = 1; in_use[a] = 1; pool_total--; queue_release() }
	      :: true
	      fi;
	      d_step { in_use[a] = 0; retire(); a = 0 };
	      break
	   :: else -> a = 0
	   fi
	od
}

proctype releaser()
{
	LOCALS;

end:	do
	:: d_step { work_pending -> work_pending = false }; release()
	od
}

/* A shrink releases what it retires. A trim does not, nor a scan that finds the mutex taken. */
proctype reclaimer()
{
	LOCALS;

	retire_spares();
	if
	:: release()
	:: true
	fi
}

/* A free of any address, also one that is not live. It may follow the entry or the arena. */
proctype reader()
{
	byte a, found;

end:	atomic {
		bucket != NONE -> reading = true; found = bucket;
		select(a : 0 .. LAST)
	};
	if
	:: d_step { found == bucket && mapped[a] -> FAULT(used_after_free, leaf[found] == ABSENT) };
	   d_step { FAULT(used_after_free, descriptor[a] == ABSENT) }
	:: found == bucket && entry[a] ->
	   d_step { FAULT(used_after_free, descriptor[a] == ABSENT || !lent[a]) }
	:: d_step { found != bucket || !mapped[a] -> FAULT(used_after_free, leaf[found] == ABSENT) }
	fi;
	d_step {
		for (a : 0 .. LAST) {
			descriptor[a] = (descriptor[a] == DOOMED -> ABSENT : descriptor[a]);
			leaf[a] = (leaf[a] == DOOMED -> ABSENT : leaf[a])
		};
		reading = false; a = 0; found = 0
	}
}

init
{
	byte a, sum;

	atomic {
		run releaser();
		run reader();
		run reclaimer();
		run caller(false, false);
#ifdef ALONE
		run caller(true, true)
#else
		run caller(true, false)
#endif
	};
	/* At rest, the pool has its spares and nothing else. Only the work may still be waiting. */
	timeout;
	d_step {
		for (a : 0 .. LAST) {
			FAULT(leaked, state[a] != LISTED &&
				      (lent[a] || descriptor[a] != ABSENT));
			FAULT(leaked, leaf[a] != ABSENT && bucket != a);
			sum = sum + lent[a]
		};
		FAULT(leaked, pool_held != sum || pool_total != sum)
	}
}
