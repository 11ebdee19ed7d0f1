/* The programs of the switch. tables.h says what they work on, and lanes.h how
 * XDP and tc share the work.
 */
#include "direct.h"
#include "grow.h"
#include "receive.h"
#include "sweep.h"

#define ETHERTYPE_TICK 0x88b5 /* for local experiments (IEEE 802) */

/* A second frame now and then makes up for any that is lost. The pacer's short
 * queue drops the surplus.
 */
#define TICKS_PER_SPARE 64

/* On every interface with a pseudowire, if its driver has XDP. */
SEC("xdp")
int receive_xdp(struct xdp_md *ctx)
{
	void *data = DATA(ctx), *end = DATA_END(ctx), *at = data + ETHERNET_SIZE;
	u32 header_size = ETHERNET_SIZE + LABEL_SIZE, vlan = 0;

	if (at + VLAN_SIZE + LABEL_SIZE + CONTROL_WORD_SIZE + 2 * HEADER_SIZE > end)
		return XDP_PASS;
	if (*(u16 *)(at - 2) == bpf_htons(ETHERTYPE_VLAN)) {
		vlan = bpf_ntohs(*(u16 *)at) & VLAN_ID;
		at += VLAN_SIZE;
		header_size += VLAN_SIZE;
	}
	if (*(u16 *)(at - 2) != bpf_htons(ETHERTYPE_MPLS))
		return XDP_PASS;

	u32 found = find_port(ctx->ingress_ifindex, pseudowire_key(vlan, bpf_ntohl(*(u32 *)at)));

	if (!found)
		return XDP_PASS;

	struct port *in = AT(port, found & ~ARRIVAL_FLAGS);

	/* tc counts the frames that are malformed. */
	at += LABEL_SIZE;
	if (found & ARRIVAL_CONTROL_WORD) {
		if (unlikely(!carries_cells(*(u8 *)at)))
			return hand_to_tc(in);
		at += CONTROL_WORD_SIZE;
		header_size += CONTROL_WORD_SIZE;
	}

	u32 size = end - at;

	if (unlikely(is_settled_in_slow_lane(in)))
		return XDP_PASS;
	if (likely(size == CELL_SIZE && !(found & ARRIVAL_BY_TC)))
		return switch_lone_cell(ctx, found & ~ARRIVAL_FLAGS, header_size, at);
	if (size % CELL_SIZE)
		return hand_to_tc(in);
	if (found & ARRIVAL_BY_TC || size > MAX_DIRECT_CELLS * CELL_SIZE)
		return take_slow_lane(REF(in), read_clock());
	return switch_frame(ctx, REF(in), header_size, size / CELL_SIZE);
}

/* On the ingress of every interface with a port. */
SEC("tcx/ingress")
int receive_tc(struct __sk_buff *skb)
{
	if (skb->protocol == bpf_htons(ETHERTYPE_MPLS))
		return receive_pseudowire(skb);
	if (skb->protocol == bpf_htons(ETHERTYPE_IPV4))
		return receive_datagram(skb);
	return NOT_OURS;
}

/* Gets the frames that cross the kick interface: see send_after_kick and fence.h. */
SEC("tcx/ingress")
int kick(struct __sk_buff *skb)
{
	receive_if_fence(skb);
	drain_pending(skb, read_clock(), false);
	return USED_UP;
}

__noinline int tick_port(struct __sk_buff *skb, u32 slot, u64 now)
{
	struct port *port = port_in_slot(slot);

	keep_running(&port->paths_in_ais_until, now);
	release_if_due(&port->hold_until);
	release_if_due(&port->queue_hold_until);
	drain(skb, slot * sizeof(struct port), now, false);
	return 0;
}

/* Gets a frame that circles a private veth pair, paced by a queue to 2,000
 * rounds a second. So timers run while no daemon does.
 */
SEC("tcx/ingress")
int tick(struct __sk_buff *skb)
{
	if (skb->protocol != bpf_htons(ETHERTYPE_TICK))
		return TC_ACT_SHOT;
	bpf_clone_redirect(skb, ROOT->pacer_ifindex, 0);
	if (!try_lock(&ROOT->ticking))
		return USED_UP;
	if (ROOT->ticks % TICKS_PER_SPARE == 0)
		bpf_clone_redirect(skb, ROOT->pacer_ifindex, 0);

	u64 now = read_clock();

	ROOT->tick_clock = now;
	sweep(now);
	expire_timers_cu(now);
	prepare_to_send(skb);
	for_each(slot, ROOT->port_count, PORT_SLOTS)
		tick_port(skb, slot, now);
	send_fence(skb);
	ROOT->ticks++;
	unlock(&ROOT->ticking);
	return USED_UP;
}

/* What the daemon gives to inject, after an Ethernet header. */
struct injection {
	ref flow;
	u32 header;
	struct payload payload;
};

/* Run by the daemon to send an OAM cell along a flow's ingress line. Returns
 * whether the port took it.
 */
SEC("tc")
int inject(struct __sk_buff *skb)
{
	struct injection cell;
	u64 now = read_clock();

	if (bpf_skb_load_bytes(skb, ETHERNET_SIZE, &cell, sizeof(cell)))
		return false;
	this_cpu()->payloads[MADE] = cell.payload;
	ROOT->probe_sent = now;
	if (!send_oam(cell.flow, ledger_of(AT(flow, cell.flow))->in_port, cell.header, now))
		return false;
	drain_pending(skb, now, false);
	return true;
}

/* Run by the daemon for a range of flow slots, given after an Ethernet header: see grow.h. */
SEC("tc")
int carry_over(struct __sk_buff *skb)
{
	struct {
		u32 first, count;
	} slots;

	if (bpf_skb_load_bytes(skb, ETHERNET_SIZE, &slots, sizeof(slots)))
		return false;
	for_each(i, slots.count, CARRY_BATCH)
		carry_flow_over((slots.first + i) * sizeof(struct flow));
	return true;
}

/* Naming the types here puts them in the BTF, for the daemon's sake. */
struct exported {
	enum pool_id pool_id;
	enum limit limit;
	enum reason reason;
	enum profile_flag profile_flag;
	enum ref_tag ref_tag;
	enum arrival_flag arrival_flag;
	struct root root;
	struct arrivals arrivals;
	struct port port;
	struct path_table path_table;
	struct line line;
	struct index_page index_page;
	struct flow flow;
	struct ledger ledger;
	struct profile profile;
	struct tree tree;
	struct scratch scratch;
	struct cell_event cell_event;
	struct injection injection;
	enum unusual unusual;
	enum line_kind line_kind;
	enum bearer_limit bearer_limit;
	enum route_tag route_tag;
	struct aal2_path aal2_path;
	struct aal2_sender aal2_sender;
	struct aal1_circuit aal1_circuit;
	struct termination termination;
} *const exported;
