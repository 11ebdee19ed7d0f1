/* Joins a card's raw cells to the switch, on the card's end of a private veth pair.
 *
 * The kernel can bridge a VCC to a PPPoE session, which puts each cell in an
 * Ethernet frame. These programs turn such frames into those of a pseudowire,
 * and back. They keep no state: a session's number is its VCI, and its remote
 * address ends in its VPI.
 */
#include "base.h"

#include <linux/if_ether.h>
#include <linux/pkt_cls.h>

#define PAYLOAD_SIZE 48
#define PPPOE_VERSION_AND_TYPE 0x11
#define PT_AND_CLP 0xf

/* For packed structures on the stack, where the verifier insists. */
#define ALIGNED __attribute__((aligned(8)))

/* The pseudowire's label in both directions, and its last stack entry. */
#define LABEL 16
#define STACK_ENTRY (LABEL << 12 | 1 << 8 | 255)

/* Every address on the pair is 02:00:00:KIND:VPI:VPI. */
enum kind { SESSION, CARD_END, SWITCH_END };

struct address {
	u8 prefix[3], kind;
	__be16 vpi;
};

struct ethernet {
	struct address to, from;
	__be16 type;
};

struct session {
	struct ethernet ethernet;
	u8 version_and_type, code;
	__be16 number, length;
};

/* As Linux has it, with the header in the host's byte order. */
struct raw_cell {
	u32 header;
	u8 payload[PAYLOAD_SIZE];
} __attribute__((packed));

struct from_card {
	struct session session;
	struct raw_cell cell;
} __attribute__((packed));

/* PPPoE drops a payload whose first octet is odd. This zero passes for half of
 * a protocol number, which the VCC's protocol compression takes off again.
 */
struct to_card {
	struct session session;
	u8 zero;
	struct raw_cell cell;
} __attribute__((packed));

struct pseudowire {
	struct ethernet ethernet;
	__be32 stack_entry, control_word, header;
	u8 payload[PAYLOAD_SIZE];
} __attribute__((packed));

INLINE struct address address_of(enum kind kind, u16 vpi)
{
	return (struct address){ .prefix = { 2 }, .kind = kind, .vpi = bpf_htons(vpi) };
}

SEC("tc")
int leave_card(struct __sk_buff *skb)
{
	struct from_card in ALIGNED;

	if (skb->protocol != bpf_htons(ETH_P_PPP_SES) || skb->len != sizeof(in) ||
	    bpf_skb_load_bytes(skb, 0, &in, sizeof(in)))
		return TC_ACT_SHOT;

	/* The session says which VCC it is. Not every driver's header does. */
	u32 vpi = bpf_ntohs(in.session.ethernet.to.vpi), vci = bpf_ntohs(in.session.number);
	struct pseudowire out ALIGNED = {
		.ethernet = { address_of(SWITCH_END, 0), address_of(CARD_END, 0), bpf_htons(ETH_P_MPLS_UC) },
		.stack_entry = bpf_htonl(STACK_ENTRY),
		.header = bpf_htonl(vpi << 20 | vci << 4 | (in.cell.header & PT_AND_CLP)),
	};
	__builtin_memcpy(out.payload, in.cell.payload, PAYLOAD_SIZE);
	if (bpf_skb_change_tail(skb, sizeof(out), 0) || bpf_skb_store_bytes(skb, 0, &out, sizeof(out), 0))
		return TC_ACT_SHOT;
	return TC_ACT_OK;
}

SEC("tc")
int enter_card(struct __sk_buff *skb)
{
	struct pseudowire in ALIGNED;

	if (skb->protocol == bpf_htons(ETH_P_PPP_SES))
		return TC_ACT_OK;
	if (skb->protocol != bpf_htons(ETH_P_MPLS_UC) || skb->len != sizeof(in) ||
	    bpf_skb_load_bytes(skb, 0, &in, sizeof(in)))
		return TC_ACT_SHOT;

	u32 header = bpf_ntohl(in.header);
	struct to_card out ALIGNED = {
		.session = {
			.ethernet = { address_of(CARD_END, 0), address_of(SESSION, header >> 20), bpf_htons(ETH_P_PPP_SES) },
			.version_and_type = PPPOE_VERSION_AND_TYPE,
			.number = bpf_htons((u16)(header >> 4)),
			.length = bpf_htons(sizeof(out) - sizeof(out.session)),
		},
		.cell.header = header,
	};
	__builtin_memcpy(out.cell.payload, in.payload, PAYLOAD_SIZE);

	/* Drivers take only linear buffers. PPPoE trims the octet that is left over. */
	if (bpf_skb_pull_data(skb, sizeof(in)) || bpf_skb_store_bytes(skb, 0, &out, sizeof(out), 0))
		return TC_ACT_SHOT;

	/* Arriving once more has the kernel read the new EtherType. */
	return bpf_redirect(skb->ifindex, BPF_F_INGRESS);
}
