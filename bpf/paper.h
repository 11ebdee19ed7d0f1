/* The frame that tc was called for is the paper: each outgoing frame is written on it. */
#pragma once

#include "bearers.h"
#include "lookup.h"
#include "queue.h"

#define UDP_HEADERS_SIZE 42
#define UDP_CELL_SIZE 53

INLINE u16 next_sequence(u16 sequence)
{
	return sequence == 0xffff ? 1 : sequence + 1; /* 0 means unnumbered (RFC 4385 4.1) */
}

/* This and write_datagram put the head of the queue on the paper, and return 0 if they could. */
__noinline int write_frame(struct __sk_buff *skb, ref port_ref, ref line_ref, u32 count, u32 category)
{
	struct port *port = AT(port, port_ref);
	struct line *line = AT(line, line_ref);
	struct queue *queue = queue_of(port);
	u32 before_cells = line->header_size + (line->kind == LINE_UDP); /* the HEC moves a datagram's cell header down */
	u32 size = before_cells + count * CELL_SIZE, head = port->head;

	if (!queue || ((skb->len != size || skb->data_end - skb->data != size) && bpf_skb_change_tail(skb, size, 0)))
		return -1;

	u8 *start = DATA(skb), *end = DATA_END(skb), *at = start + WITHIN(before_cells - CONTROL_WORD_SIZE, 64);

	/* The first cell overwrites what this writes too much. */
	if (start + sizeof(line->headers[0]) > end || at + CONTROL_WORD_SIZE + CELL_SIZE > end)
		return -1;
	copy_words(start, (u8 *)&line->headers[WITHIN(category, 8)], 6);
	if (line->sequenced)
		((u16 *)at)[1] = bpf_htons(next_sequence(port->sent_sequence));
	at += CONTROL_WORD_SIZE;
	if (line->kind == LINE_UDP) {
		struct queued_cell *cell = place_in(queue, head);

		*(u32 *)(at - 1) = bpf_htonl(cell->header);
		at[HEADER_SIZE - 1] = hec_of(cell->header);
		copy_words(at + HEADER_SIZE, (u8 *)&cell->payload, 6);
		return 0;
	}
	for_each(i, MAX_FRAME_CELLS, MAX_FRAME_CELLS) {
		struct queued_cell *cell = place_in(queue, head + i);

		if (at + CELL_SIZE > end)
			break;
		*(u32 *)at = bpf_htonl(cell->header);
		copy_words(at + HEADER_SIZE, (u8 *)&cell->payload, 6);
		at += CELL_SIZE;
	}
	return 0;
}

/* The line's headers are those of an empty datagram between no ports. */
__noinline int write_datagram(struct __sk_buff *skb, ref port_ref, ref line_ref)
{
	struct port *port = AT(port, port_ref);
	struct line *line = AT(line, line_ref);
	struct queue *queue = queue_of(port);

	if (!queue)
		return -1;

	struct queued_cell *first = place_in(queue, port->head);
	u32 size = first->burst >> DATAGRAM_SIZE_SHIFT;
	union {
		struct payload template;
		u16 words[UDP_HEADERS_SIZE / 2];
	} headers = {line->headers[0]};
	enum { TOTAL_LENGTH = 8, HEADER_CHECKSUM = 12, SOURCE_PORT = 17, DESTINATION_PORT, UDP_LENGTH };
	u32 sum = (u16)~bpf_ntohs(headers.words[HEADER_CHECKSUM]) + size; /* RFC 1624 */

	headers.words[HEADER_CHECKSUM] = bpf_htons((u16)~(sum + (sum >> 16)));
	headers.words[TOTAL_LENGTH] = bpf_htons(bpf_ntohs(headers.words[TOTAL_LENGTH]) + size);
	headers.words[UDP_LENGTH] = bpf_htons(bpf_ntohs(headers.words[UDP_LENGTH]) + size);
	headers.words[SOURCE_PORT] = bpf_htons(first->header >> 16);
	headers.words[DESTINATION_PORT] = bpf_htons((u16)first->header);
	if (bpf_skb_change_tail(skb, UDP_HEADERS_SIZE + size, 0) || bpf_skb_store_bytes(skb, 0, &headers, UDP_HEADERS_SIZE, 0))
		return -1;
	for_each(i, pieces_of_datagram(size), LONGEST_DATAGRAM / PAYLOAD_SIZE + 1) {
		u64 last = size - i * PAYLOAD_SIZE - 1;

		asm("" : "+r"(last));
		if (last >= PAYLOAD_SIZE)
			last = PAYLOAD_SIZE - 1;
		bpf_skb_store_bytes(skb, UDP_HEADERS_SIZE + i * PAYLOAD_SIZE, &place_in(queue, port->head + i)->payload, last + 1, 0);
	}
	return 0;
}
