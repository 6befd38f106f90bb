/* rs-core: Reed-Solomon erasure coding that also finds and mends silent corruption.
 *
 * A stripe is k data shards and then m parity shards, each `len` bytes long. The shards are your own
 * buffers, at any alignment. A list is a pointer and a count, and an index is a place in the stripe.
 *
 * - A call that fails changes no buffer and none of its results.
 * - A shard that a call writes may overlap no other shard of that call. Shards that it only reads may.
 * - A pointer may be NULL only if its count or length is 0, or where a comment says so.
 * - Codes, plans, sketchers and reports never change, so threads can share them. No call starts a
 *   thread.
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
    RS_CORE_BAD_INDEX = 6,      /* out of range, given twice, or no source of the plan */
    RS_CORE_BAD_LENGTH = 7,     /* a length, offset or range that the layout, the shard or memory rules out */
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

/* A code of up to 65,536 shards. The layout is "rs-simd", "leopard16", "jam", "polkadot" or "galois16",
 * which take only even lengths, or "leopard8". See rs_core_aligned_range before you cut its shards. */
rs_core_status rs_core_new_wide(size_t k, size_t m, const char *layout, rs_core_code **code);

/* k and m, or 0 for NULL. */
size_t rs_core_data_shards(const rs_core_code *code);
size_t rs_core_parity_shards(const rs_core_code *code);

/* The local group of a shard, counted from 0. It is SIZE_MAX for a global parity, an index past the
 * stripe, a code without groups, or NULL. */
size_t rs_core_group_of(const rs_core_code *code, size_t index);

/* Does nothing for NULL, like the other functions that free. Plans, sketchers and reports outlive their
 * code. */
void rs_core_free(rs_core_code *code);

/* ---- Where a shard may be cut ----
 *
 * The same range of every shard is a stripe of its own only if it holds whole symbols:
 *
 *   "rs-simd", "leopard16"          it starts and ends at multiples of 64, or at the shard's end
 *   "jam", "polkadot", "galois16"   it starts and ends at even offsets
 *   all others                      it starts and ends anywhere
 *
 * A call cannot tell where its pointers came from. On a range that was cut elsewhere, rs_core_recover
 * writes WRONG BYTES and gives RS_CORE_OK, and rs_core_verify calls a sound stripe inconsistent. */

typedef struct rs_core_range {
    size_t start;
    size_t end; /* just past the last byte */
} rs_core_range;

/* The least such range around the bytes from `start` to `end`, in shards of `len` bytes. */
rs_core_status rs_core_aligned_range(const rs_core_code *code, size_t start, size_t end, size_t len,
                                     rs_core_range *range);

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
 * bytes: to rebuild shards that you will store, use a repair plan with a check. With local groups,
 * more than m may be missing if the rest determine those to be written. */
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

/* Adds to `sums`, one for each wanted shard, the share of the source with this `index` in the stripe.
 * Start from zeros. The XOR of all the sources' shares is the wanted shards, so each rack can send one sum
 * in place of all its shards. Nothing is checked: confirm the result with sketches. */
rs_core_status rs_core_plan_add_share(const rs_core_plan *plan, size_t index, const uint8_t *source,
                                      uint8_t *const *sums, size_t sum_count, size_t len);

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

typedef struct rs_core_loss {
    size_t shard;
    size_t start;
    size_t end; /* just past the last byte */
} rs_core_loss;

/* As rs_core_correct, where only these ranges are known to be lost; a dead disk is 0 to `len`. Each
 * column may lack m shards. Up to 2^28 ranges may come in any order, and overlap. Each first grows to its
 * aligned range. The report covers damage outside them, and has the checks of the worst column. */
rs_core_status rs_core_correct_ranges(const rs_core_code *code,
                                      uint8_t *const *shards, size_t count, size_t len,
                                      const rs_core_loss *lost, size_t lost_count,
                                      rs_core_report **report);

void rs_core_report_free(rs_core_report *report);

/* ---- Sketches ----
 *
 * The sketches of a stripe's shards are a stripe of the same code, 64 bytes long. Each server sketches
 * its own shards, and rs_core_verify and rs_core_locate take the results as shards. Damage changes a
 * sketch but for a chance of 2^-62.
 *
 * - Every server uses the same seed, which is drawn anew for each scrub. One that lies can send any sketch.
 * - Corrupt shards count together wherever their damage is. Sketches of ranges tell them apart.
 * - Zeros at a shard's end leave its sketch as it is, so compare the shards' lengths too. */

#define RS_CORE_SKETCH_BYTES 64

typedef struct rs_core_sketcher rs_core_sketcher;

rs_core_status rs_core_sketcher_new(const rs_core_code *code, uint64_t seed,
                                    rs_core_sketcher **sketcher);

/* Writes RS_CORE_SKETCH_BYTES bytes to `sketch`, for an aligned range that lies at `offset` in its shard.
 * A shard's sketch is the XOR of its parts'. */
rs_core_status rs_core_sketch(const rs_core_sketcher *sketcher, uint64_t offset,
                              const uint8_t *part, size_t len, uint8_t *sketch);

void rs_core_sketcher_free(rs_core_sketcher *sketcher);

#ifdef __cplusplus
}
#endif

#endif
