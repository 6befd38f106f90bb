/* rs-core: Reed-Solomon erasure coding that also finds and mends silent corruption.
 *
 * A stripe is k data shards and then m parity shards, each `len` bytes long. The shards are your own
 * buffers, at any alignment. A list is a pointer and a count, and an index is a place in the stripe.
 *
 * - A call that fails changes no buffer and none of its results.
 * - A shard that a call writes may overlap no other shard of that call. Shards that it only reads may.
 * - A pointer may be NULL only if its count or length is 0, or where a comment says so.
 * - Codes, plans and reports never change, so threads can share them. No call starts a thread.
 *
 * SPDX-License-Identifier: MIT OR Apache-2.0 */

#ifndef RS_CORE_H
#define RS_CORE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Statuses ---- */

/* Later releases may add statuses. Only RS_CORE_OK is success. */
typedef int rs_core_status;
enum {
    RS_CORE_OK = 0,
    RS_CORE_NULL_POINTER = 1,
    RS_CORE_WRONG_COUNT = 2,    /* a list has the wrong number of shards */
    RS_CORE_OVERLAP = 3,        /* a shard to be written overlaps another */
    RS_CORE_BAD_SHAPE = 4,      /* no such code has these numbers of shards */
    RS_CORE_UNKNOWN_LAYOUT = 5,
    RS_CORE_BAD_INDEX = 6,      /* out of range, or given twice */
    RS_CORE_BAD_LENGTH = 7,     /* odd, for 16-bit symbols, or past the end of memory */
    RS_CORE_TOO_FEW_SHARDS = 8, /* those at hand cannot give what was asked */
    RS_CORE_UNCORRECTABLE = 9,  /* the damage is past the code's reach */
    RS_CORE_INTERNAL = 10       /* a bug of ours; the one failure that may have changed outputs */
};

/* What a status means. The string is static. */
const char *rs_core_status_message(rs_core_status status);

/* Why this thread's latest failed call failed, with the offending values; "" if none has. The string
 * is the thread's own, and its next failure overwrites it. */
const char *rs_core_last_error(void);

/* The library's version, such as "0.1.0", and the instructions that it uses on this processor, such
 * as "avx2". The strings are static. */
const char *rs_core_version(void);
const char *rs_core_backend(void);

/* ---- Codes ---- */

typedef struct rs_core_code rs_core_code;

/* A code of up to 256 shards. The layout decides the parity bytes, so store it with the shards:
 * "backblaze", "cauchy", "jerasure", "zfec" or "isal-rs". */
rs_core_status rs_core_new(size_t k, size_t m, const char *layout, rs_core_code **code);

/* A local-repair code. Its parity is `globals` shards over all the data, then one for each group. */
rs_core_status rs_core_new_grouped(size_t k, size_t groups, size_t globals, rs_core_code **code);

/* A code of up to 65,536 shards. The layout is "rs-simd", "leopard16", "jam" or "galois16", which
 * take only even lengths, or "leopard8". */
rs_core_status rs_core_new_wide(size_t k, size_t m, const char *layout, rs_core_code **code);

/* k and m, or 0 for NULL. */
size_t rs_core_data_shards(const rs_core_code *code);
size_t rs_core_parity_shards(const rs_core_code *code);

/* Does nothing for NULL, like the other functions that free. Plans and reports outlive their code. */
void rs_core_free(rs_core_code *code);

/* ---- Encoding ---- */

/* Writes the m parity shards of the k data shards. */
rs_core_status rs_core_encode(const rs_core_code *code,
                              const uint8_t *const *data, size_t data_count,
                              uint8_t *const *parity, size_t parity_count, size_t len);

/* Brings the parity up to date after data shard `index` changed from `before` to `after`. */
rs_core_status rs_core_update(const rs_core_code *code, size_t index,
                              const uint8_t *before, const uint8_t *after,
                              uint8_t *const *parity, size_t parity_count, size_t len);

/* ---- Checking and recovery ----
 *
 * `shards` lists all k + m. Those in `missing` are never read, and may be NULL unless they are to be
 * written. */

typedef int rs_core_verdict;
enum {
    RS_CORE_INCONSISTENT = 0, /* a shard that was read is corrupt */
    RS_CORE_CONSISTENT = 1,
    RS_CORE_UNCHECKED = 2     /* there was nothing to check against */
};

/* Finds whether the shards agree. Disagreement is a verdict, and the status is still RS_CORE_OK. */
rs_core_status rs_core_verify(const rs_core_code *code,
                              const uint8_t *const *shards, size_t count, size_t len,
                              const size_t *missing, size_t missing_count,
                              rs_core_verdict *verdict);

/* Writes the missing shards that are not NULL. It trusts the others, so a corrupt one gives wrong
 * bytes: to rebuild shards that you will store, use a repair plan with a check. */
rs_core_status rs_core_recover(const rs_core_code *code,
                               uint8_t *const *shards, size_t count, size_t len,
                               const size_t *missing, size_t missing_count);

/* ---- Checked repair ---- */

typedef struct rs_core_plan rs_core_plan;

/* Plans to rebuild `wanted` from as few of `available` as the code allows; list the cheapest first.
 * The plan will notice up to `checks` corrupt sources. It can be run on any number of stripes. */
rs_core_status rs_core_plan_repair(const rs_core_code *code,
                                   const size_t *available, size_t available_count,
                                   const size_t *wanted, size_t wanted_count,
                                   size_t checks, rs_core_plan **plan);

/* The shards to read, in the order that rs_core_plan_run takes them. The list belongs to the plan.
 * For a NULL plan, the count is 0 and the list NULL. */
size_t rs_core_plan_source_count(const rs_core_plan *plan);
const size_t *rs_core_plan_sources(const rs_core_plan *plan);

/* Writes the wanted shards, in their order. Do not use them if the verdict is RS_CORE_INCONSISTENT. */
rs_core_status rs_core_plan_run(const rs_core_plan *plan,
                                const uint8_t *const *sources, size_t source_count,
                                uint8_t *const *outputs, size_t output_count, size_t len,
                                rs_core_verdict *verdict);

void rs_core_plan_free(rs_core_plan *plan);

/* ---- Silent corruption ---- */

typedef struct rs_core_damage {
    size_t shard;
    size_t bytes; /* how many were wrong */
    size_t start; /* the first of them */
    size_t end;   /* just past the last */
} rs_core_damage;

/* Only the library makes reports, and later releases may add fields at the end. */
typedef struct rs_core_report {
    const rs_core_damage *damage; /* one for each corrupt shard, ascending */
    size_t damage_count;
    size_t spare_checks; /* 0 means that nothing was checked */
    size_t margin;       /* the checks left to confirm the worst column; at 0, nothing confirms it */
    const char *text;    /* all this as one line, for a log */
} rs_core_report;

/* Finds the corrupt shards, and writes none. It is sure to while, in each column of symbols,
 * 2 * errors + missing <= m, or <= globals + 1 for a grouped code. */
rs_core_status rs_core_locate(const rs_core_code *code,
                              const uint8_t *const *shards, size_t count, size_t len,
                              const size_t *missing, size_t missing_count,
                              rs_core_report **report);

/* The same, but mends the corrupt shards and writes the missing ones. Any shard may be written. */
rs_core_status rs_core_correct(const rs_core_code *code,
                               uint8_t *const *shards, size_t count, size_t len,
                               const size_t *missing, size_t missing_count,
                               rs_core_report **report);

void rs_core_report_free(rs_core_report *report);

#ifdef __cplusplus
}
#endif

#endif
