/* A veth or the loopback interface hands a frame to the backlog of the CPU that
 * sent it, so a frame from another CPU could overtake it. A CPU that has sent
 * therefore puts a fence through its backlog, by way of the kick interface, and
 * no other CPU sends on those ports until the fence is back.
 */
#pragma once

#include "pools.h"

#define FENCE_MARK 0xfe9c0000 /* above its CPU */
#define LONGEST_FENCE 256

/* A fence that takes this many ticks is lost. */
#define FENCE_PATIENCE 1000

INLINE bool fence_is_overdue(u32 since_tick)
{
	return (u32)SHARED(ROOT->ticks) - since_tick > FENCE_PATIENCE;
}

INLINE bool fence_is_on_its_way(struct scratch *scratch)
{
	return scratch->fences_sent != SHARED(scratch->fences_back) && !fence_is_overdue(scratch->fence_tick);
}

/* Whether the port's last frame may still be in a backlog. One fence at most is
 * on its way, so the frame's is the next to come back or the one after.
 */
INLINE bool is_unfenced(struct port *port)
{
	return SHARED(port->fence) - SHARED(scratch_of(SHARED(port->sender))->fences_back) - 1 < 2 &&
	       !fence_is_overdue(SHARED(port->sent_tick));
}

/* This and note_sending are for the CPU that is draining the port. */
INLINE bool must_await_fence(struct port *port)
{
	return port->sender != bpf_get_smp_processor_id() && is_unfenced(port);
}

INLINE void note_sending(struct port *port)
{
	u32 cpu = bpf_get_smp_processor_id();

	port->sender = cpu;
	port->fence = scratch_of(cpu)->fences_sent + 1;
	port->sent_tick = ROOT->ticks;
	scratch_of(cpu)->owes_fence = true;
}

/* The last use of a program's frame. A CPU whose fence is still on its way sends
 * the next when that is back, so a busy one sends few.
 */
__noinline int send_fence(struct __sk_buff *skb)
{
	u32 cpu = bpf_get_smp_processor_id();
	struct scratch *scratch = scratch_of(cpu);

	if (!scratch->owes_fence || fence_is_on_its_way(scratch))
		return 0;
	scratch->owes_fence = false;
	scratch->fence_tick = ROOT->ticks;
	scratch->fences_back = scratch->fences_sent++;
	skb->mark = FENCE_MARK | cpu;
	if ((skb->len > LONGEST_FENCE && bpf_skb_change_tail(skb, LONGEST_FENCE, 0)) ||
	    bpf_clone_redirect(skb, ROOT->kick_ifindex, 0))
		scratch->fences_back = scratch->fences_sent;
	return 0;
}

INLINE void receive_if_fence(struct __sk_buff *skb)
{
	u32 cpu = skb->mark ^ FENCE_MARK;

	if (cpu > 0xffff)
		return;
	SHARED(scratch_of(cpu)->fences_back) = scratch_of(cpu)->fences_sent;
	skb->mark = 0;
}
