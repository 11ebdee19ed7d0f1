/* A port's locks. Its receiving lock covers the buckets and counters of every
 * flow that enters there, so a packed frame takes it once or twice. Only a
 * queue_lock is ever taken under it.
 *
 * bpf_spin_lock cannot be in a map that the daemon sees, and its masking of
 * interrupts cost a seventh of a lone cell's time. These programs run with
 * bottom halves off and never in an interrupt, so a plain word will do.
 */
#pragma once

#include "base.h"

/* The daemon sets this on processors that keep stores in order. */
const volatile bool stores_are_ordered = false;

/* A loop must end, so a holder whose virtual CPU is stopped for about two
 * seconds loses the lock. The cost would be a miscount, or a few cells.
 */
#define ROUNDS (1 << 23)
#define TRIES_IN_A_ROUND 8

INLINE bool try_lock(u32 *word)
{
	return !__sync_lock_test_and_set(word, true);
}

static long try_a_while(u32 round __attribute__((unused)), u32 **word)
{
	for_each(i, TRIES_IN_A_ROUND, TRIES_IN_A_ROUND) {
		if (!SHARED(**word) && try_lock(*word))
			return true;
		bpf_ktime_get_ns(); /* BPF has no pause instruction */
	}
	return false;
}

__noinline int wait_for_lock(u32 *word)
{
	return word ? bpf_loop(ROUNDS, try_a_while, &word, 0) : 0;
}

INLINE void lock(u32 *word)
{
	if (unlikely(!try_lock(word)))
		wait_for_lock(word);
}

/* The same in one call frame less, for functions that are reached through many. */
INLINE void lock_when_deep(u32 *word)
{
	if (unlikely(!try_lock(word)))
		bpf_loop(ROUNDS, try_a_while, &word, 0);
}

/* Whoever sees the value also sees what was stored before it. */
INLINE void store_last(u32 *word, u32 value)
{
	asm volatile("" ::: "memory");
	if (stores_are_ordered)
		SHARED(*word) = value;
	else
		__sync_lock_test_and_set(word, value);
}

INLINE void unlock(u32 *word)
{
	store_last(word, false);
}
