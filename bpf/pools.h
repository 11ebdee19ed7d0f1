/* Where the records of tables.h live.
 *
 * A pool is an array map with one large value, which the daemon maps into its
 * memory. Programs reach it by address, with no helper call.
 * At load time the daemon turns each mention of a pool's map into the
 * address of its value, and each POOL_BOUND into that pool's real bound.
 */
#pragma once

#include "tables.h"

#define POOL(name)                                                                                 \
	struct {                                                                                   \
		__uint(type, BPF_MAP_TYPE_ARRAY);                                                  \
		__uint(map_flags, BPF_F_MMAPABLE);                                                 \
		__uint(max_entries, 1);                                                            \
		__uint(key_size, sizeof(u32));                                                     \
		__uint(value_size, 1);                                                             \
	} name SEC(".maps")

POOL(root_pool);
POOL(scratches);
POOL(ports);
POOL(path_tables);
POOL(arrival_tables);
POOL(pages);
POOL(profiles);
POOL(blocks);
POOL(flows);
POOL(ledgers);
POOL(aal2_senders);

/* Volatile, as loading it again is cheaper than keeping it on the stack. */
#define START_OF(pool)                                                                             \
	({                                                                                         \
		void *start;                                                                       \
		asm volatile("%0 = " #pool " ll" : "=r"(start));                                   \
		start;                                                                             \
	})

/* For a pool whose size, and whose records' size, are powers of two: the bound is a mask. */
#define MASKED(pool, id, offset)                                                                   \
	({                                                                                         \
		u64 within = (offset);                                                             \
		void *record;                                                                      \
		asm("%1 &= %2; %0 = " #pool " ll; %0 += %1"                                        \
		    : "=&r"(record), "+r"(within)                                                  \
		    : "i"(POOL_BOUND + (id)));                                                     \
		record;                                                                            \
	})

/* For a large pool, which may be of any size: the bound is its last record. The
 * verifier takes the usual way first, and then finds the other one covered.
 */
#define CHECKED(pool, id, offset)                                                                  \
	({                                                                                         \
		u64 within = (offset);                                                             \
		void *record;                                                                      \
		asm("if %1 > %2 goto +1; goto +1; %1 = 0; %0 = " #pool " ll; %0 += %1"             \
		    : "=&r"(record), "+r"(within)                                                  \
		    : "i"(POOL_BOUND + (id)));                                                     \
		record;                                                                            \
	})

#define ROOT ((struct root *)START_OF(root_pool))

#define AT(type, offset) ((struct type *)AT_##type(offset))
#define AT_scratch(offset) MASKED(scratches, POOL_SCRATCHES, offset)
#define AT_port(offset) MASKED(ports, POOL_PORTS, offset)
#define AT_path_table(offset) MASKED(path_tables, POOL_PATH_TABLES, offset)
#define AT_arrivals(offset) MASKED(arrival_tables, POOL_ARRIVAL_TABLES, offset)
#define AT_index_page(offset) MASKED(pages, POOL_PAGES, offset)
#define AT_profile(offset) MASKED(profiles, POOL_PROFILES, offset)
#define AT_line(offset) MASKED(blocks, POOL_BLOCKS, offset)
#define AT_tree(offset) MASKED(blocks, POOL_BLOCKS, offset)
#define AT_aal2_sender(offset) MASKED(aal2_senders, POOL_SENDERS, offset)
#define AT_flow(offset) CHECKED(flows, POOL_FLOWS, offset)

#define REF(record)                                                                                \
	((ref)((void *)(record) - _Generic((record),                                               \
		struct port *: START_OF(ports),                                                    \
		struct line *: START_OF(blocks),                                                   \
		struct flow *: START_OF(flows))))

/* The queue of each port slot. Cells wait in them, so they are never moved. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);
	__uint(max_entries, PORT_SLOTS);
	__type(key, u32);
	__array(values, struct {
		__uint(type, BPF_MAP_TYPE_ARRAY);
		__uint(max_entries, 1);
		__uint(key_size, sizeof(u32));
		__uint(value_size, sizeof(struct queue));
	});
} queues SEC(".maps");

INLINE struct port *port_in_slot(u32 slot)
{
	return AT(port, slot * sizeof(struct port));
}

INLINE struct line *line_of(struct port *port)
{
	return AT(line, SHARED(port->line));
}

INLINE struct path_table *paths_of(ref port)
{
	return AT(path_table, port * (sizeof(struct path_table) / sizeof(struct port)));
}

INLINE void *value_of_inner_map(void *outer, u32 index)
{
	void *inner = bpf_map_lookup_elem(outer, &index);
	u32 first = 0;

	return likely(inner) ? bpf_map_lookup_elem(inner, &first) : 0;
}

INLINE struct queue *queue_of(struct port *port)
{
	return value_of_inner_map(&queues, port->slot);
}

#define LEDGER_OFFSET(flow_ref) ((u64)((flow_ref) / sizeof(struct flow)) * sizeof(struct ledger))

INLINE struct ledger *ledger_at(ref flow)
{
	return CHECKED(ledgers, POOL_LEDGERS, LEDGER_OFFSET(flow));
}

INLINE struct ledger *ledger_of(struct flow *flow)
{
	return ledger_at(REF(flow));
}

INLINE struct scratch *scratch_of(u32 cpu)
{
	return AT(scratch, cpu * sizeof(struct scratch));
}

INLINE struct scratch *this_cpu(void)
{
	return scratch_of(bpf_get_smp_processor_id());
}

INLINE struct wire_cell *cell_in_frame(struct scratch *scratch, u32 i)
{
	return &scratch->frame[WITHIN(i, MAX_FRAME_CELLS + 1)];
}
