/* Time: the clock, and coarse timers. */
#pragma once

#include "lock.h"
#include "pools.h"

#define MICROSECOND 1000ULL
#define MILLISECOND 1000000ULL
#define SECOND 1000000000ULL

/* Tests set this at load time. Otherwise the verifier removes the branch. */
const volatile bool clock_is_injected = false;

INLINE u64 read_clock(void)
{
	if (clock_is_injected)
		return SHARED(ROOT->injected_clock);
	return bpf_ktime_get_ns();
}

INLINE bool before(u64 a, u64 b)
{
	return (s64)(a - b) < 0;
}

/* A stamp is a coarse time in 32 bits, stepping about every millisecond. It is
 * odd, so that 0 can mean a timer that is not running.
 */
#define STAMPS(nanoseconds) ((u32)((nanoseconds) >> 20) << 1)

INLINE u32 stamp(u64 now)
{
	return STAMPS(now) | 1;
}

/* No timer runs for 8 s, so a stamp that seems further ahead has wrapped. */
INLINE u32 remaining(u32 until, u64 now)
{
	u32 left = until - stamp(now);

	return until && left < STAMPS(8 * SECOND) ? left : 0;
}

/* Two CPUs may take the lock in another order than they read the clock. */
INLINE u64 advance_clock(struct port *port, u64 now)
{
	if (unlikely(before(now, port->clock)))
		return port->clock;
	port->clock = now;
	return now;
}

/* Stops a timer that has run out, unless another CPU has just restarted it. */
INLINE bool keep_running(u32 *until, u64 now)
{
	u32 seen = SHARED(*until);

	if (remaining(seen, now))
		return true;
	if (seen)
		__sync_val_compare_and_swap(until, seen, 0);
	return false;
}
