/* Stores a stripe, loses two disks while a third has a bad sector, and heals it safely.
 *
 *     cc repair.c $(pkg-config --cflags --libs rs-core) -o repair && ./repair
 */

#include <rs_core.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { K = 10, M = 4, N = K + M, LEN = 65536, LOST = 2 };

static uint8_t disks[N][LEN], original[N][LEN];

static void check(rs_core_status status) {
    if (status != RS_CORE_OK) {
        fprintf(stderr, "%s: %s\n", rs_core_status_message(status), rs_core_last_error());
        exit(EXIT_FAILURE);
    }
}

static void expect(int condition, const char *what) {
    printf("%s: %s\n", what, condition ? "yes" : "NO");
    if (!condition) exit(EXIT_FAILURE);
}

/* Rebuilds the lost shards from K others, and reads one more to check them. */
static rs_core_verdict rebuild(const rs_core_code *code, const size_t lost[LOST]) {
    size_t available[N], count = 0;
    for (size_t i = 0; i < N; i++)
        if (i != lost[0] && i != lost[1]) available[count++] = i;

    rs_core_plan *plan;
    check(rs_core_plan_repair(code, available, count, lost, LOST, 1, &plan));

    const uint8_t *sources[N];
    size_t reads = rs_core_plan_source_count(plan);
    for (size_t i = 0; i < reads; i++) sources[i] = disks[rs_core_plan_sources(plan)[i]];

    uint8_t *outputs[LOST] = {disks[lost[0]], disks[lost[1]]};
    rs_core_verdict verdict;
    check(rs_core_plan_run(plan, sources, reads, outputs, LOST, LEN, &verdict));
    rs_core_plan_free(plan);
    return verdict;
}

/* Finds the corruption among all the shards that are left, and mends it with the lost ones. */
static void mend(const rs_core_code *code, uint8_t *shards[N], const size_t lost[LOST]) {
    rs_core_report *report;
    check(rs_core_correct(code, shards, N, LEN, lost, LOST, &report));
    printf("%s\n", report->text);
    expect(report->damage_count == 1 && report->damage[0].shard == 5, "disk 5 is blamed");
    /* Two losses and an error use up all four checks. A store would now compare its own checksum. */
    expect(report->margin == 0, "the report says that nothing confirms this");
    rs_core_report_free(report);
}

int main(void) {
    printf("rs-core %s on %s\n", rs_core_version(), rs_core_backend());
    rs_core_code *code;
    check(rs_core_new(K, M, "backblaze", &code));

    uint8_t *shards[N];
    for (size_t i = 0; i < N; i++) shards[i] = disks[i];
    for (size_t i = 0; i < K; i++)
        for (size_t at = 0; at < LEN; at++) disks[i][at] = (uint8_t)rand();
    check(rs_core_encode(code, (const uint8_t *const *)shards, K, shards + K, M, LEN));
    memcpy(original, disks, sizeof disks);

    const size_t lost[LOST] = {1, 12};
    memset(disks[lost[0]], 0, LEN);
    memset(disks[lost[1]], 0, LEN);
    expect(rebuild(code, lost) == RS_CORE_CONSISTENT, "a repair from sound disks passes its check");
    expect(memcmp(disks, original, sizeof disks) == 0, "the stripe is whole");

    memset(disks[5] + 8192, 0, 4096);
    expect(rebuild(code, lost) == RS_CORE_INCONSISTENT, "a repair over a bad sector is refused");
    mend(code, shards, lost);
    expect(memcmp(disks, original, sizeof disks) == 0, "the stripe is whole");

    rs_core_free(code);
    return EXIT_SUCCESS;
}
