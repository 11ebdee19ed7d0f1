/* Time, and the lock under which a port's clock moves. */
#pragma once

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

struct port_lock {
	struct bpf_spin_lock lock;
	u8 pad[124];
};

#define PORT_LOCKS(name)                                                                           \
	struct {                                                                                   \
		__uint(type, BPF_MAP_TYPE_ARRAY);                                                  \
		__uint(max_entries, PORT_SLOTS);                                                   \
		__type(key, u32);                                                                  \
		__type(value, struct port_lock);                                                   \
	} name SEC(".maps")

/* One lock for each port slot. It covers the buckets and counters of every
 * flow that enters there, so a packed frame takes it once. A map that the daemon
 * can see cannot hold a spin lock.
 */
PORT_LOCKS(locks);

INLINE struct port_lock *lock_of(struct port *port)
{
	u32 slot = port->slot;

	return bpf_map_lookup_elem(&locks, &slot);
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
