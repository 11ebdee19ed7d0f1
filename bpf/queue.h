/* Cells that XDP cannot send in place wait in their egress port's queue. Any
 * CPU may add to it, under the port's queue_lock; send.h empties it.
 */
#pragma once

#include "congestion.h"

/* AAL2 looks for room once for a batch of cells. */
#define QUEUE_SLACK 512

#define CATEGORY_BITS 7
#define MADE_HERE 0 /* the burst of a cell that came in no packed frame */

/* In a media port's queue, a datagram's size takes the place of the burst. */
#define DATAGRAM_SIZE_SHIFT 3

INLINE u32 pieces_of_datagram(u32 size)
{
	return (size + PAYLOAD_SIZE - 1) / PAYLOAD_SIZE;
}

/* A burst number has a count above its CPU, above this bit. */
#define PACKED 8

/* Lets this CPU's next cells, which came in one frame, share frames on the way out. */
INLINE void begin_burst(struct scratch *scratch)
{
	scratch->burst = ++scratch->bursts << 14 | bpf_get_smp_processor_id() << 4 | PACKED;
}

INLINE void end_burst(struct scratch *scratch)
{
	SHARED(scratch->burst) = MADE_HERE;
}

/* Whether a CPU is still taking apart the frame that a queued cell came in. */
INLINE bool is_arriving(u32 burst)
{
	struct scratch *scratch = scratch_of(burst >> 4 & 1023);

	return burst & PACKED && SHARED(scratch->burst) == (burst & ~CATEGORY_BITS);
}

INLINE struct queued_cell *place_in(struct queue *queue, u32 position)
{
	return &queue->cells[WITHIN(position, QUEUE_CELLS)];
}

/* A cell that asks to be sent. It fits a register, as a function takes five at most. */
union offer {
	struct {
		u32 header;
		u8 mark;
		u8 takes_efci;
		u8 payload; /* enum which_payload */
		u8 reason;  /* PASSED, unless policing has settled its fate */
	};
	u64 bits;
};

INLINE bool queue_has_room(struct port *port)
{
	return port->tail - SHARED(port->head) < QUEUE_CELLS - QUEUE_SLACK;
}

INLINE u64 *pending_word(struct scratch *scratch, u32 slot)
{
	return &scratch->is_pending[WITHIN(slot / 64, PORT_SLOTS / 64)];
}

INLINE void mark_pending(struct scratch *scratch, struct port *port)
{
	u32 slot = port->slot;
	u64 *is_pending = pending_word(scratch, slot);

	if (!(*is_pending >> slot % 64 & 1)) {
		*is_pending |= 1ULL << slot % 64;
		scratch->pending[WITHIN(scratch->pending_count++, PORT_SLOTS)] = slot;
	}
}

/* Shows the places that have been written to the CPU that sends. */
INLINE void advance_tail(struct port *port, u32 places)
{
	store_last(&port->tail, port->tail + places);
}

/* Queues a cell if the port admits it. */
__noinline enum reason enqueue(ref port_ref, u64 offer_bits, u32 burst, u64 now)
{
	union offer offer = {.bits = offer_bits};
	struct scratch *scratch = this_cpu();
	struct port *port = AT(port, port_ref);
	struct queue *queue = queue_of(port);
	u32 header = offer.header;

	if (!queue)
		return REASON_PORT_DOWN;
	lock_when_deep(&port->queue_lock);

	enum reason reason =
		queue_has_room(port) ? admit(port, line_of(port), offer.mark, &header, offer.takes_efci, now) : REASON_CONGESTION;

	if (reason == PASSED) {
		struct queued_cell *cell = place_in(queue, port->tail);

		cell->header = header;
		cell->since = now;
		cell->burst = burst;
		cell->payload = scratch->payloads[WITHIN(offer.payload, 2)];
		advance_tail(port, 1);
		mark_pending(scratch, port);
	}
	unlock(&port->queue_lock);
	return reason;
}

/* out is the flow's, read once. A plain flow has one leaf. */
INLINE u32 count_leaves(ref out)
{
	return out & IS_TREE ? AT(tree, out)->count : 1;
}

INLINE struct leaf leaf_at(struct flow *flow, ref out, u32 i)
{
	if (out & IS_TREE)
		return AT(tree, out)->leaves[WITHIN(i, MAX_LEAVES + 1)];
	return (struct leaf){flow->out_header, out};
}
