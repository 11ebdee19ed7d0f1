/* Usage parameter control: the virtual scheduling algorithm of I.371 Annex A. */
#pragma once

#include "cell.h"

/* A theoretical arrival time of whole + part/rate nanoseconds. */
struct schedule {
	u64 whole;
	u32 part;
};

/* Reports whether a cell conforms, and leaves in tat what counting it would. */
INLINE bool conforms(struct schedule *tat, struct bucket_rule *rule, u64 now)
{
	s64 early = tat->whole - now;

	if (early < 0) {
		tat->whole = now + rule->step_whole;
		tat->part = rule->step_part;
		return rule->limit_whole >= 0;
	}
	bool in_time = early < rule->limit_whole || (early == rule->limit_whole && tat->part <= rule->limit_part);

	/* Whether the parts carry is hard to predict, so it is not a branch. */
	s64 over = (s64)tat->part + rule->step_part - rule->rate;
	s64 no_carry = over >> 63;

	asm("" : "+r"(no_carry));
	tat->whole += rule->step_whole + 1 + no_carry;
	tat->part = over + (rule->rate & no_carry);
	return in_time;
}

/* Under upc: monitor a violation is counted, and the cell goes on unchanged. */
INLINE enum reason violation(struct flow *flow, u32 flags, enum reason reason)
{
	struct ledger *ledger = ledger_of(flow);

	if (!(flags & PROFILE_MONITOR))
		return reason;
	if (reason == REASON_PCR)
		ledger->noncompliant_pcr++;
	else if (reason == REASON_SCR)
		ledger->noncompliant_scr++;
	else
		ledger->noncompliant_pcr0++;
	return PASSED;
}

/* A discarded cell updates neither bucket, and a tagged one only the peak
 * bucket. A cell that must pass is charged to them in place of being discarded.
 */
INLINE enum reason police(struct flow *flow, struct profile *profile, u32 flags, u32 *header,
			  u64 now, bool must_pass)
{
	if (!(flags & PROFILE_POLICED))
		return PASSED;

	struct schedule peak = {flow->peak_whole, flow->peak_part};

	if (unlikely(!conforms(&peak, &profile->peak, now)) && !must_pass)
		return violation(flow, flags, REASON_PCR);

	if (flags & PROFILE_SECOND_CLP0 << (*header & CLP)) {
		struct schedule second = {flow->second_whole, flow->second_part};

		if (likely(conforms(&second, &profile->second, now)) ||
		    (must_pass && !(flags & PROFILE_SECOND_TAGS))) {
			flow->second_whole = second.whole;
			flow->second_part = second.part;
		} else if (!(flags & PROFILE_SECOND_TAGS)) {
			return violation(flow, flags, profile->second_reason);
		} else if (violation(flow, flags, profile->second_reason) != PASSED) {
			*header |= CLP;
		}
	} else if (flags & PROFILE_TAG_ALL) {
		*header |= CLP;
	}
	flow->peak_whole = peak.whole;
	flow->peak_part = peak.part;
	return PASSED;
}

/* Moves a time that is past up to now, with no branch. It is for flows whose
 * cells come now alone and now in bunches, so that conforms always goes one way.
 */
INLINE struct schedule no_earlier_than(struct schedule tat, u64 now)
{
	s64 early = tat.whole - now, is_past = early >> 63;

	asm("" : "+r"(is_past));
	return (struct schedule){now + (early & ~is_past), tat.part & ~is_past};
}

/* Charges a cell that police would pass as it is. Otherwise does nothing, and reports so. */
INLINE bool charge_if_conforming(struct flow *flow, struct profile *profile, u32 clp, u64 now)
{
	u32 flags = profile->flags;
	struct schedule peak = no_earlier_than((struct schedule){flow->peak_whole, flow->peak_part}, now);

	if (!(flags & PROFILE_POLICED))
		return true;
	if (flags & PROFILE_TAG_ALL || !conforms(&peak, &profile->peak, now))
		return false;
	if (flags & PROFILE_SECOND_CLP0 << clp) {
		struct schedule second = {flow->second_whole, flow->second_part};

		if (!conforms(&second, &profile->second, now))
			return false;
		flow->second_whole = second.whole;
		flow->second_part = second.part;
	}
	flow->peak_whole = peak.whole;
	flow->peak_part = peak.part;
	return true;
}
