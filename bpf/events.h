/* The only cells that the daemon sees: answers to its loopback cells, and captures. */
#pragma once

#include "clock.h"

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 1 << 16);
} loopbacks SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 1 << 19);
} captures SEC(".maps");

#define THROTTLE_BURST (100 * MILLISECOND)

INLINE void report_cell(void *ring, struct throttle *throttle, struct cell_event *event)
{
	u64 next = SHARED(throttle->next);

	if (next - event->clock > 2 * SECOND) /* it is past */
		next = event->clock;
	if (next - event->clock > THROTTLE_BURST || bpf_ringbuf_output(ring, event, sizeof(*event), 0))
		__sync_fetch_and_add(&throttle->missed, 1);
	else
		throttle->next = next + throttle->spacing;
}

/* This and tap_cell are about the cell in hand. */
__noinline int report_loopback(ref port, u32 header, u64 now)
{
	struct cell_event event = {.clock = now, .port = port, .header = header};

	event.payload = this_cpu()->payloads[IN_HAND];
	report_cell(&loopbacks, &ROOT->loopback_throttle, &event);
	return 0;
}

__noinline int tap_cell(ref port, u32 header, u32 sent)
{
	for (int i = 0; i < TAP_SPANS; i++) {
		struct tap_span *span = &ROOT->tap[i];

		if (span->port != port || header < span->first || header > span->last)
			continue;

		struct cell_event event = {.clock = read_clock(), .port = port, .header = header, .sent = sent};

		event.payload = this_cpu()->payloads[IN_HAND];
		report_cell(&captures, &ROOT->tap_throttle, &event);
		break;
	}
	return 0;
}
