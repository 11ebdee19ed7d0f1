/* When the flows outgrow their pool, the daemon copies them to a larger one
 * with their counters at zero, and swaps the programs. This then carries over
 * what the old programs counted and charged.
 */
#pragma once

#include "clock.h"

POOL(old_flows);
POOL(old_ledgers);

/* Zeroing what was carried lets the next daemon finish the job if this one dies. */
#define carry(to, from, field)                                                                     \
	do {                                                                                       \
		to->field += from->field;                                                          \
		from->field = 0;                                                                   \
	} while (0)

__noinline int carry_flow_over(ref flow_ref)
{
	struct flow *flow = AT(flow, flow_ref), *old = CHECKED(old_flows, POOL_OLD_FLOWS, flow_ref);
	struct ledger *ledger = ledger_of(flow), *old_ledger = CHECKED(old_ledgers, POOL_OLD_LEDGERS, LEDGER_OFFSET(flow_ref));

	if (!ledger->in_port)
		return 0;
	lock(&AT(port, ledger->in_port)->lock);
	if (before(flow->peak_whole, old->peak_whole)) {
		flow->peak_whole = old->peak_whole;
		flow->peak_part = old->peak_part;
	}
	if (before(flow->second_whole, old->second_whole)) {
		flow->second_whole = old->second_whole;
		flow->second_part = old->second_part;
	}
	carry(flow, old, forwarded[0]);
	carry(flow, old, forwarded[1]);
	carry(flow, old, tagged);
#pragma unroll
	for (int i = 0; i <= 2 * REASON_PCR0; i++)
		carry(ledger, old_ledger, discarded[i]);
	carry(ledger, old_ledger, noncompliant_pcr);
	carry(ledger, old_ledger, noncompliant_scr);
	carry(ledger, old_ledger, noncompliant_pcr0);
	__sync_fetch_and_add(&ledger->oam_received, __sync_lock_test_and_set(&old_ledger->oam_received, 0));
	__sync_fetch_and_add(&ledger->oam_sent, __sync_lock_test_and_set(&old_ledger->oam_sent, 0));
	unlock(&AT(port, ledger->in_port)->lock);
	return 0;
}
