/* The slow lane: tc takes a frame apart and queues its cells. */
#pragma once

#include <linux/in.h>
#include <linux/ip.h>
#include <linux/pkt_cls.h>
#include <linux/udp.h>

#include "any_cell.h"
#include "from_ip.h"
#include "lanes.h"
#include "send.h"

#define NOT_OURS TC_ACT_UNSPEC

/* tcx takes TC_ACT_STOLEN for "next", and would give the host whatever was last written on the frame. */
#define USED_UP TC_ACT_SHOT

/* This many disordered frames in a row mean that the peer has restarted. */
#define RESYNC_AFTER 8

#define IP_FRAGMENT_OFFSET 0x1fff

/* RFC 4385 4.2. Cells may not be reordered, so a late frame is dropped. */
__noinline int in_sequence(ref in_ref, u32 number)
{
	struct port *in = AT(port, in_ref);
	bool in_order = true;

	if (!number)
		return true;
	lock(&in->lock);

	s32 ahead = in->expected_sequence ? number - in->expected_sequence : 0;

	if (ahead >= 0 && ahead < 32768)
		in->errors[ERROR_FRAMES_LOST] += ahead;
	else if (ahead <= -32768)
		in->errors[ERROR_FRAMES_LOST] += ahead + 65535;
	else
		in_order = in->disordered++ >= RESYNC_AFTER;
	if (in_order) {
		in->expected_sequence = next_sequence(number);
		in->disordered = 0;
	} else {
		in->errors[ERROR_OUT_OF_ORDER]++;
	}
	unlock(&in->lock);
	return in_order;
}

/* Takes a cell's payload in hand, and returns the 8 octets before it. */
__noinline u64 fetch_cell(struct __sk_buff *skb, u32 payload_at)
{
	struct payload *in_hand = &this_cpu()->payloads[IN_HAND];
	struct {
		u64 before;
		struct payload payload;
	} cell;

	bpf_skb_load_bytes(skb, payload_at - sizeof(cell.before), &cell, sizeof(cell));
	*in_hand = cell.payload;
	return bpf_be64_to_cpu(cell.before);
}

__noinline int receive_cell(ref in, u32 header, u64 now)
{
	if (unlikely(line_of(AT(port, in))->tapped))
		tap_cell(in, header, false);
	return switch_any_cell(in, find_flow(paths_of(in), header), header, now, true, 0);
}

INLINE int refuse(struct port *in, enum port_error error)
{
	count_error(in, error, 1);
	return TC_ACT_SHOT;
}

__noinline int take_frame_apart(struct __sk_buff *skb, ref in_ref, u32 has_control_word, u64 now)
{
	struct port *in = AT(port, in_ref);
	struct line *line = line_of(in);
	u32 at = ETHERNET_SIZE + LABEL_SIZE + (has_control_word ? CONTROL_WORD_SIZE : 0);
	u32 count = (skb->len - at) / CELL_SIZE;
	u8 control_word[CONTROL_WORD_SIZE] = {};

	if (line->shutdown)
		return refuse(in, ERROR_SHUT_DOWN);
	if (has_control_word)
		bpf_skb_load_bytes(skb, at - CONTROL_WORD_SIZE, control_word, sizeof(control_word));
	if (skb->len <= at || skb->len != at + count * CELL_SIZE || !carries_cells(control_word[0]))
		return refuse(in, ERROR_MALFORMED);
	if (count > MAX_FRAME_CELLS)
		return refuse(in, ERROR_TOO_LONG);
	if (line->sequenced && !in_sequence(in_ref, control_word[2] << 8 | control_word[3]))
		return TC_ACT_SHOT;

	if (count > 1)
		begin_burst(this_cpu());
	for_each(i, count, MAX_FRAME_CELLS)
		receive_cell(in_ref, fetch_cell(skb, at + i * CELL_SIZE + HEADER_SIZE), now);
	end_burst(this_cpu());
	return TC_ACT_SHOT;
}

/* By now the kernel has moved any VLAN tag out of the frame. */
INLINE int receive_pseudowire(struct __sk_buff *skb)
{
	u32 label_entry;

	if (bpf_skb_load_bytes(skb, ETHERNET_SIZE, &label_entry, sizeof(label_entry)))
		return NOT_OURS;
	if (skb->vlan_present && skb->vlan_proto != bpf_htons(ETHERTYPE_VLAN))
		return NOT_OURS;

	u32 vlan = skb->vlan_present ? skb->vlan_tci & VLAN_ID : 0;
	u32 found = find_port(skb->ifindex, pseudowire_key(vlan, bpf_ntohl(label_entry)));

	if (!found)
		return NOT_OURS;

	u64 now = read_clock();

	take_frame_apart(skb, found & ~ARRIVAL_FLAGS, found & ARRIVAL_CONTROL_WORD, now);
	handover_done(AT(port, found & ~ARRIVAL_FLAGS));
	drain_pending(skb, now);
	return USED_UP;
}

/* A datagram from this machine still asks for its checksum to be filled in,
 * which would damage any frame written on it. Crossing the kick interface, which
 * has no offload, settles that.
 */
INLINE int send_after_kick(void)
{
	return this_cpu()->pending_count ? bpf_redirect(ROOT->kick_ifindex, 0) : USED_UP;
}

__noinline int receive_datagram(struct __sk_buff *skb)
{
	struct iphdr ip;
	struct udphdr udp;

	if (skb->vlan_present || bpf_skb_load_bytes(skb, ETHERNET_SIZE, &ip, sizeof(ip)) ||
	    ip.protocol != IPPROTO_UDP || ip.frag_off & bpf_htons(IP_FRAGMENT_OFFSET))
		return NOT_OURS;

	u32 at = ETHERNET_SIZE + ip.ihl * 4;

	if (bpf_skb_load_bytes(skb, at, &udp, sizeof(udp)))
		return NOT_OURS;

	ref found = find_port(skb->ifindex, udp_key(bpf_ntohl(ip.daddr), bpf_ntohs(udp.dest))) & ~ARRIVAL_FLAGS;

	if (!found) {
		ref media = find_port(skb->ifindex | MEDIA_INTERFACE, media_key(bpf_ntohl(ip.saddr), bpf_ntohl(ip.daddr)));
		u32 ports = bpf_ntohs(udp.source) << 16 | bpf_ntohs(udp.dest);

		if (media && receive_media(skb, media & ~ARRIVAL_FLAGS, ports, at + sizeof(udp), bpf_ntohs(udp.len) - sizeof(udp)))
			return send_after_kick();
		return NOT_OURS;
	}

	struct port *in = AT(port, found);
	struct line *line = line_of(in);

	if (line->shutdown)
		return refuse(in, ERROR_SHUT_DOWN);
	if (ip.saddr != line->remote_address || udp.source != line->remote_port)
		return refuse(in, ERROR_WRONG_SENDER);
	if (udp.len != bpf_htons(sizeof(udp) + UDP_CELL_SIZE) || skb->len < at + sizeof(udp) + UDP_CELL_SIZE)
		return refuse(in, ERROR_MALFORMED);

	u64 header_and_hec = fetch_cell(skb, at + sizeof(udp) + HEADER_SIZE + 1);
	u32 header = header_and_hec >> 8;

	if ((u8)header_and_hec != hec_of(header))
		return refuse(in, ERROR_HEC);
	receive_cell(found, header, read_clock());
	return send_after_kick();
}
