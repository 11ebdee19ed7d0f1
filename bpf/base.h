/* Types and idioms that every header uses. */
#pragma once

#include <stdbool.h>
#include <linux/bpf.h>
#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

typedef __u8 u8;
typedef __u16 u16;
typedef __u32 u32;
typedef __u64 u64;
typedef __s32 s32;
typedef __s64 s64;

/* A record's offset in its pool. The first record of each pool is left zero, so
 * ref 0 is nothing, and is safe to follow.
 */
typedef u32 ref;

/* For words that the daemon or another CPU may be writing. */
#define SHARED(word) (*(volatile typeof(word) *)&(word))

#define DATA(ctx) ((void *)(long)(ctx)->data)
#define DATA_END(ctx) ((void *)(long)(ctx)->data_end)

#define INLINE static __always_inline
#define likely(x) __builtin_expect(!!(x), 1)
#define unlikely(x) __builtin_expect(!!(x), 0)

/* An index that is in range already, in a form that shows the verifier so. */
#define WITHIN(index, power_of_two)                                                                \
	({                                                                                         \
		u64 masked = (index);                                                              \
		asm("%0 &= %1" : "+r"(masked) : "i"((power_of_two) - 1));                          \
		masked;                                                                            \
	})

/* Keeps the compiler from dropping a bound that it can prove and the verifier cannot. */
INLINE u32 opaque(u32 value)
{
	if (!__builtin_constant_p(value))
		asm("" : "+r"(value));
	return value;
}

/* In a loop, keeps the compiler from filling the stack with the pointer's offsets. */
#define OPAQUE_POINTER(pointer) asm("" : "+r"(pointer))

/* Counts from 0 to below end, which is at most the constant most. The verifier
 * follows every round, so a long loop's body should be a function of its own.
 * Loops on may_goto would spare it that, but trip a fault in the verifier of 6.18.
 * Where the call costs too much, try several kernels: see docs/development.md.
 */
#define for_each(i, end, most) _Pragma("nounroll") for (u32 i = 0; i < (most) && i < opaque(end); i++)
