/* A port with a rate keeps count of how far it has run ahead of that rate, as
 * if its cells were waiting in a buffer. None is delayed; when the buffer would
 * be too full for a cell's importance, the cell is dropped.
 */
#pragma once

#include "cell.h"
#include "clock.h"

/* Marks on the buffer, in sixteenths. The categories' marks are in profiles. */
#define EFCI_MARK 4
#define OAM_MARK 13
#define FULL_MARK 16

/* busy_until wraps every 2^48 ns, so a port idle for this long is taken as empty. */
#define LONG_IDLE (1LL << 44)

INLINE u64 backlog_of(struct port *port, u64 now)
{
	u64 busy_until = SHARED(port->busy_until);
	s64 backlog = busy_until - (now << 16);

	if (backlog >= 0 && (s64)(now - SHARED(port->last_busy)) < LONG_IDLE)
		return backlog;
	__sync_val_compare_and_swap(&port->busy_until, busy_until, now << 16);
	port->last_busy = now;
	return 0;
}

INLINE bool within_mark(struct line *line, u64 backlog, u32 mark)
{
	return backlog + line->cell_time <= ((u64)line->buffer * mark >> 4) * line->cell_time;
}

INLINE void occupy(struct port *port, struct line *line, u64 now)
{
	__sync_fetch_and_add(&port->busy_until, line->cell_time);
	port->last_busy = now;
}

/* Takes room for a cell on its egress port. */
INLINE enum reason admit(struct port *port, struct line *line, u32 mark, u32 *header,
			 bool takes_efci, u64 now)
{
	if (unlikely(!line->up))
		return REASON_PORT_DOWN;
	if (!line->cell_time)
		return PASSED;

	u64 backlog = backlog_of(port, now);

	if (!within_mark(line, backlog, mark))
		return REASON_CONGESTION;
	if (takes_efci && !within_mark(line, backlog, EFCI_MARK))
		*header |= PT_EFCI;
	occupy(port, line, now);
	return PASSED;
}

enum frame_state {
	BETWEEN_FRAMES,
	PASSING_FRAME,
	DROPPING_FRAME, /* nothing of it was sent: early packet discard */
	DROPPING_TAIL,	/* part of it was sent, so its last cell must be: partial packet discard */
};

INLINE bool frame_was_begun(enum frame_state state)
{
	return state == PASSING_FRAME || state == DROPPING_TAIL;
}

INLINE enum frame_state next_frame_state(enum frame_state state, bool passed, bool last)
{
	if (last)
		return BETWEEN_FRAMES;
	if (passed)
		return PASSING_FRAME;
	return frame_was_begun(state) ? DROPPING_TAIL : DROPPING_FRAME;
}

INLINE bool may_start_frame(struct port *port, u32 mark, u64 now)
{
	struct line *line = line_of(port);

	return !line->up || !line->cell_time || within_mark(line, backlog_of(port, now), mark);
}
