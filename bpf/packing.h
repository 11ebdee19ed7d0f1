/* Decides how many cells at the head of a queue make the next frame. */
#pragma once

#include "queue.h"

/* For the CPU that is draining the port. What it reads after this is no older than the tail. */
INLINE u32 cells_queued(struct port *port)
{
	u32 tail = SHARED(port->tail);

	store_last(&port->draining, true); /* a barrier, where one is needed */
	if (unlikely(tail - port->head > QUEUE_CELLS)) /* set back by a CPU that had lost its lock */
		port->head = tail;
	return tail - port->head;
}

INLINE bool may_share_frame(struct line *line, u32 first_burst, u32 burst)
{
	if (line->classed && line->class_of[burst & CATEGORY_BITS] != line->class_of[first_burst & CATEGORY_BITS])
		return false;
	return line->packs || (first_burst > CATEGORY_BITS && (burst ^ first_burst) <= CATEGORY_BITS);
}

/* Another CPU's clock may be a little ahead; a wait that has wrapped is over. */
__noinline int may_wait_for_more(ref line, u32 burst, u32 waited)
{
	u32 longest = AT(line, line)->packing_wait;

	return is_arriving(burst) || (longest && (u32)(waited + MILLISECOND) < longest + MILLISECOND);
}

/* The queue is not empty. */
__noinline u32 count_sharing_cells(ref port_ref, ref line_ref, u64 now)
{
	struct port *port = AT(port, port_ref);
	struct line *line = AT(line, line_ref);
	struct queue *queue = queue_of(port);

	if (!queue)
		return 0;

	/* In this order, so that no cell of a burst that has just ended is missed. */
	struct queued_cell *first = place_in(queue, port->head);
	int may_wait = may_wait_for_more(line_ref, first->burst, now - first->since);
	u32 queued = cells_queued(port);

	for_each(i, line->most_cells, MAX_FRAME_CELLS) {
		if (i == opaque(queued))
			return may_wait ? 0 : i;
		if (i && !may_share_frame(line, first->burst, place_in(queue, SHARED(port->head) + i)->burst))
			return i;
	}
	return line->most_cells;
}

/* Returns 0 if no frame should leave now. */
INLINE u32 next_frame_cells(struct port *port, struct line *line, struct queue *queue, u64 now)
{
	u32 queued = cells_queued(port), most = line->most_cells;

	if (!queued)
		return 0;
	if (line->kind == LINE_MEDIA)
		return pieces_of_datagram(place_in(queue, port->head)->burst >> DATAGRAM_SIZE_SHIFT);
	if (queued >= most && (most == 1 || (line->packs && !line->classed)))
		return most;
	return count_sharing_cells(REF(port), REF(line), now);
}
