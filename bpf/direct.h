/* The fast lane: XDP polices a frame's cells, rewrites it in place and redirects it. */
#pragma once

#include "any_cell.h"
#include "batch.h"
#include "lanes.h"

#define SHORTEST_HEADER (ETHERNET_SIZE + LABEL_SIZE)

/* Swaps the frame's encapsulation for the egress port's, and sends it. */
INLINE int send_in_place(struct xdp_md *ctx, u32 header_size, struct port *out, struct line *line, ref flow, u32 cells)
{
	u8 *header = (u8 *)&line->headers[unlikely(line->classed) ? category_of(flow) : 0];
	u32 size = line->header_size;

	if (unlikely(size != header_size) && bpf_xdp_adjust_head(ctx, header_size - size))
		goto failed;

	u8 *data = DATA(ctx);

	if (unlikely(data + SHORTEST_HEADER + VLAN_SIZE + CONTROL_WORD_SIZE > (u8 *)DATA_END(ctx)))
		goto failed;
	*(u64 *)data = *(u64 *)header;
	*(u64 *)(data + 8) = *(u64 *)(header + 8);
	*(u16 *)(data + 16) = *(u16 *)(header + 16);
	if (size > SHORTEST_HEADER)
		*(u32 *)(data + 18) = *(u32 *)(header + 18);
	if (size > SHORTEST_HEADER + 4)
		*(u32 *)(data + 22) = *(u32 *)(header + 22);
	__sync_fetch_and_add(&out->sent, cells);
	return bpf_redirect(line->ifindex, 0);
failed:
	count_error(out, ERROR_SEND_FAILED, cells);
	return XDP_DROP;
}

/* Takes a found cell the general way, and clears its flow if it goes no further. */
__noinline int switch_found_cell(struct xdp_md *ctx, ref in, u32 i, u64 now, u64 line_and_header_size)
{
	struct scratch *scratch = this_cpu();
	struct found_cell *cell = found_cell(scratch, i);
	u32 at = (u32)line_and_header_size + i * CELL_SIZE + HEADER_SIZE;

	if (!is_plain(cell->header) || AT(flow, cell->flow)->unusual & UNUSUAL_AAL1)
		bpf_xdp_load_bytes(ctx, at, &scratch->payloads[IN_HAND], PAYLOAD_SIZE);

	long header = switch_any_cell(in, cell->flow, cell->header, now, false, line_and_header_size >> 32);

	if (header == CELL_GONE)
		cell->flow = 0;
	cell->header = header;
	return 0;
}

/* Writes a cell that goes on at its new place, and reports whether it did. */
__noinline u32 keep_cell(struct xdp_md *ctx, u32 header_size, u32 from, u32 to)
{
	struct found_cell *found = found_cell(this_cpu(), from);
	u32 cell[CELL_SIZE / 4];

	if (!found->flow)
		return 0;
	bpf_xdp_load_bytes(ctx, header_size + from * CELL_SIZE, cell, sizeof(cell));
	cell[0] = bpf_htonl(found->header);
	bpf_xdp_store_bytes(ctx, header_size + to * CELL_SIZE, cell, sizeof(cell));
	return 1;
}

/* Cuts the discarded cells out of the frame, and returns how many are left. */
__noinline u32 close_gaps(struct xdp_md *ctx, u32 header_size, u32 count)
{
	u32 kept = 0;

	for_each(i, count, MAX_DIRECT_CELLS)
		kept += keep_cell(ctx, header_size, i, kept);
	if (kept && kept != count)
		bpf_xdp_adjust_tail(ctx, (kept - count) * CELL_SIZE);
	return kept;
}

/* A frame has one header, so its cells must be of one class. */
__noinline int mixes_classes(ref line_ref, ref first_flow, u32 count)
{
	struct found_cell *cells = this_cpu()->cells;
	struct line *line = AT(line, line_ref);
	u8 class = line->class_of[category_of(first_flow)];

	for_each(i, count, MAX_DIRECT_CELLS)
		if (cells[i].flow && line->class_of[category_of(cells[i].flow)] != class)
			return true;
	return false;
}

/* The loops over a frame's cells are kept apart and short, so that the processor
 * can overlap their cache misses: first the index, then the flows, then the work.
 * This one reports whether every cell is plain.
 */
__noinline int find_flows(struct xdp_md *ctx, ref in, u32 header_size)
{
	struct found_cell *cells = this_cpu()->cells;
	struct path_table *index = paths_of(in);
	void *at = DATA(ctx) + WITHIN(header_size, 32), *end = DATA_END(ctx);
	s64 unusual = 0;

	for_each(i, MAX_DIRECT_CELLS, MAX_DIRECT_CELLS) {
		if (at + HEADER_SIZE > end)
			break;

		u32 header = bpf_ntohl(*(u32 *)at);

		cells[i].header = header;
		cells[i].flow = find_flow(index, header);
		unusual |= -(s64)(header & PT_NOT_USER) | ((s64)vci_of(header) - VCI_PATH_RM - 1);
		at += CELL_SIZE;
	}
	return unusual >= 0;
}

#define NOT_ALL_TO_OUT 0x100

/* Returns the enum unusual of all the cells' flows, with NOT_ALL_TO_OUT if some lead elsewhere or nowhere. */
__noinline u32 survey_flows(ref out, u32 count)
{
	struct found_cell *cells = this_cpu()->cells;
	u32 differences = 0, unusual = 0;

	for_each(i, count, MAX_DIRECT_CELLS) {
		struct flow *flow = AT(flow, cells[i].flow);

		differences |= SHARED(flow->out) ^ out;
		unusual |= flow->unusual;
	}
	return out && !differences ? unusual : unusual | NOT_ALL_TO_OUT;
}

#define SEVERAL_PORTS 1

/* Returns the first flow that any cell has, 0 if none does, or SEVERAL_PORTS. */
__noinline ref first_flow_if_one_port(u32 count)
{
	struct found_cell *cells = this_cpu()->cells;
	ref first = 0;

	for_each(i, count, MAX_DIRECT_CELLS) {
		if (!cells[i].flow)
			continue;
		first = first ?: cells[i].flow;
		if (AT(flow, cells[i].flow)->out != AT(flow, first)->out)
			return SEVERAL_PORTS;
	}
	return first;
}

__noinline int write_headers(struct xdp_md *ctx, u32 header_size)
{
	struct found_cell *cells = this_cpu()->cells;
	void *at = DATA(ctx) + WITHIN(header_size, 32), *end = DATA_END(ctx);

	for_each(i, MAX_DIRECT_CELLS, MAX_DIRECT_CELLS) {
		if (at + HEADER_SIZE > end)
			break;
		*(u32 *)at = bpf_htonl(cells[i].header);
		at += CELL_SIZE;
	}
	return 0;
}

__noinline int check_aal1_cells(struct xdp_md *ctx, u32 header_size)
{
	struct found_cell *cells = this_cpu()->cells;
	void *at = DATA(ctx) + WITHIN(header_size, 32), *end = DATA_END(ctx);

	for_each(i, MAX_DIRECT_CELLS, MAX_DIRECT_CELLS) {
		if (at + CELL_SIZE > end)
			break;
		if (AT(flow, cells[i].flow)->unusual)
			check_aal1_cell(cells[i].flow, at + HEADER_SIZE);
		at += CELL_SIZE;
	}
	return 0;
}

/* An AAL1 cell that a full port refuses must be checked all the same. */
INLINE bool needs_general_way(u32 unusual, struct line *line)
{
	return !line->up || (unlikely(unusual) && (unusual & ~(UNUSUAL_AAL1 | UNUSUAL_STRUCTURED) || line->cell_time));
}

/* Any frame of whole cells. */
__noinline int switch_frame(struct xdp_md *ctx, ref in_ref, u32 header_size, u32 count)
{
	u64 now = read_clock();
	struct port *in = AT(port, in_ref);
	bool plain = find_flows(ctx, in_ref, header_size);
	ref first = this_cpu()->cells[0].flow;
	u32 unusual = survey_flows(SHARED(AT(flow, first)->out), count);

	if (unlikely(unusual & NOT_ALL_TO_OUT))
		first = first_flow_if_one_port(count);

	ref out = SHARED(AT(flow, first)->out);
	struct line *line = line_of(AT(port, out));

	if (first && (first == SEVERAL_PORTS || unusual & UNUSUAL_QUEUED || count > line->direct_cells ||
		      (line->classed && mixes_classes(REF(line), first, count))))
		return take_slow_lane(in_ref, now);
	if (unlikely(in->slow) && !leave_slow_lane(in_ref, now))
		return hand_to_tc(in);

	u32 discarded = 0;

	if (likely(plain && !needs_general_way(unusual, line) && !SHARED(in->paths_in_ais_until))) {
		discarded = forward_found_cells(in_ref, count, now, line->cell_time ? REF(line) : 0);
		if (unusual)
			check_aal1_cells(ctx, header_size);
	} else {
		for_each(i, count, MAX_DIRECT_CELLS)
			switch_found_cell(ctx, in_ref, i, now, (u64)REF(line) << 32 | header_size);
		discarded = true;
	}
	if (likely(!discarded))
		write_headers(ctx, header_size);
	else
		count = close_gaps(ctx, header_size, count);
	return count ? send_in_place(ctx, header_size, AT(port, out), line, first, count) : XDP_DROP;
}

/* The commonest frame, with everything in registers. */
INLINE int switch_lone_cell(struct xdp_md *ctx, ref in_ref, u32 header_size, u32 *octets)
{
	struct port *in = AT(port, in_ref);
	u32 header = bpf_ntohl(*octets);
	ref flow_ref = find_flow(paths_of(in_ref), header);
	struct flow *flow = AT(flow, flow_ref);

	if (unlikely(!is_plain(header) || in->slow | SHARED(in->paths_in_ais_until)))
		return switch_frame(ctx, in_ref, header_size, 1);

	/* The clock waits for every load before it, but for no store. So this one
	 * fetches the flow's cache line while the clock is being read.
	 */
	hear_user_cell(flow);

	u64 now = read_clock();
	struct port *out = AT(port, SHARED(flow->out));
	struct line *line = line_of(out);

	/* An unknown cell has the empty flow, whose line is not up. */
	if (unlikely(needs_general_way(flow->unusual, line) || !line->direct_cells))
		return switch_frame(ctx, in_ref, header_size, 1);

	lock(&in->lock);
	now = advance_clock(in, now);
	in->received++;
	bool passed = forward_plain_cell(in, flow, &header, now, unlikely(line->cell_time) ? line : 0);
	unlock(&in->lock);

	if (unlikely(!passed))
		return XDP_DROP;
	if (unlikely(flow->unusual))
		check_aal1_cell(flow_ref, (u8 *)(octets + 1));
	*octets = bpf_htonl(header);
	return send_in_place(ctx, header_size, out, line, flow_ref, 1);
}
