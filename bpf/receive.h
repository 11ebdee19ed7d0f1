/* The slow lane: tc takes a frame apart and queues its cells. */
#pragma once

#include <linux/in.h>
#include <linux/ip.h>
#include <linux/pkt_cls.h>
#include <linux/udp.h>

#include "aal2_frame.h"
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

/* Returns the header of the frame's i-th cell. */
INLINE u32 take_in_hand(u32 i)
{
	struct scratch *scratch = this_cpu();
	struct wire_cell *cell = cell_in_frame(scratch, i);

	copy_words((u8 *)&scratch->payloads[IN_HAND], cell->payload, 6);
	return bpf_ntohl(cell->header);
}

__noinline int tap_received_cell(ref in, u32 i)
{
	return tap_cell(in, take_in_hand(i), false);
}

__noinline int tap_received_cells(ref in, u32 count)
{
	for_each(i, count, MAX_FRAME_CELLS)
		tap_received_cell(in, i);
	return 0;
}

/* Switches the frame's i-th cell. */
__noinline int receive_cell(ref in, u32 i, u64 now)
{
	u32 header = take_in_hand(i);
	ref flow = find_flow(paths_of(in), header);
	bool passed = switch_any_cell(in, flow, header, now, true, 0) != CELL_GONE;

	if (profile_of(AT(flow, flow))->flags & PROFILE_AAL2 && !(header & PT_NOT_USER)) {
		lock(&AT(port, in)->lock);
		take_any_path_cell(ledger_at(flow)->bearer, i, passed, AT(port, in)->clock);
		unlock(&AT(port, in)->lock);
		send_packets(SHARED(AT(port, in)->clock));
	}
	return 0;
}

__noinline int receive_cells(ref in, u32 first, u32 count, u64 now)
{
	for_each(i, count - first, MAX_FRAME_CELLS)
		receive_cell(in, first + i, now);
	return 0;
}

INLINE int refuse(struct port *in, enum port_error error)
{
	count_error(in, error, 1);
	return TC_ACT_SHOT;
}

INLINE int take_frame_apart(struct __sk_buff *skb, ref in_ref, u32 has_control_word, u64 now)
{
	struct port *in = AT(port, in_ref);
	struct line *line = line_of(in);
	u32 at = ETHERNET_SIZE + LABEL_SIZE + (has_control_word ? CONTROL_WORD_SIZE : 0);
	u32 size = skb->len - at, count = size / CELL_SIZE;
	struct scratch *scratch = this_cpu();
	u8 *control_word = (u8 *)scratch->frame - CONTROL_WORD_SIZE;

	if (line->shutdown)
		return refuse(in, ERROR_SHUT_DOWN);
	if (skb->len <= at || size != count * CELL_SIZE)
		return refuse(in, ERROR_MALFORMED);

	/* Where there is no control word, this takes the label for one. */
	u32 taken = opaque(count < MAX_FRAME_CELLS ? count : MAX_FRAME_CELLS);

	bpf_skb_load_bytes(skb, at - CONTROL_WORD_SIZE, control_word, CONTROL_WORD_SIZE + WITHIN(taken, 256) * CELL_SIZE);
	if (has_control_word && !carries_cells(control_word[0]))
		return refuse(in, ERROR_MALFORMED);
	if (count > MAX_FRAME_CELLS)
		return refuse(in, ERROR_TOO_LONG);
	if (has_control_word && line->sequenced && !in_sequence(in_ref, control_word[2] << 8 | control_word[3]))
		return TC_ACT_SHOT;

	if (unlikely(line->tapped))
		tap_received_cells(in_ref, count);
	if (count > 1)
		begin_burst(scratch);

	u32 done = receive_path_cells(in_ref, count, now);

	if (done < count)
		receive_cells(in_ref, done, count, now);
	end_burst(this_cpu());
	return TC_ACT_SHOT;
}

/* By now the kernel has moved any VLAN tag out of the frame. */
INLINE int receive_pseudowire(struct __sk_buff *skb)
{
	u32 label_entry;

	if (likely(DATA(skb) + ETHERNET_SIZE + LABEL_SIZE <= DATA_END(skb)))
		label_entry = *(u32 *)(DATA(skb) + ETHERNET_SIZE);
	else if (bpf_skb_load_bytes(skb, ETHERNET_SIZE, &label_entry, sizeof(label_entry)))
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
	return drain_with_frame(skb, now) ? TC_ACT_REDIRECT : USED_UP;
}

/* A datagram from this machine still asks for its checksum to be filled in,
 * which would damage any frame written on it. Crossing the kick interface, which
 * has no offload, settles that.
 */
INLINE int send_after_kick(void)
{
	return this_cpu()->pending_count ? bpf_redirect(ROOT->kick_ifindex, 0) : USED_UP;
}

INLINE int receive_datagram(struct __sk_buff *skb)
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

	/* The header moves up, over the HEC, to make a pseudowire's cell. */
	struct wire_cell *cell = this_cpu()->frame;
	u8 *octets = (u8 *)cell - 1;

	bpf_skb_load_bytes(skb, at + sizeof(udp), octets, UDP_CELL_SIZE);

	u32 header = *(u32 *)octets;

	if (octets[HEADER_SIZE] != hec_of(bpf_ntohl(header)))
		return refuse(in, ERROR_HEC);
	cell->header = header;
	if (unlikely(line->tapped))
		tap_received_cell(found, 0);
	receive_cell(found, 0, read_clock());
	return send_after_kick();
}
