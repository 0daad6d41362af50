/* Plays many sequences, and cuts one on which the servers disagree down to what matters. */
#include <inttypes.h>

#include "server/catalog/command.h"
#include "tests/differential/sequence.h"
#include "tests/support/server.h"

enum {
    DEFAULT_ROUNDS = 20,
    DEFAULT_COMPRESSED_ROUNDS = 5,
    MAX_REPORTS = 5
};

struct finding {
    struct sequence sequence;
    const char *culprit, *divergence;
};

static void note_divergence(struct finding *finding, const struct trial *trial)
{
    finding->culprit = test_format("%s", trial->culprit);
    finding->divergence = test_format("%.*s", BYTES_PRINTF(buffer_bytes(&trial->divergence)));
}

/* Leaves out each run of steps without which the servers still part at the same command. */
static bool drop_runs(struct trial *trial, struct finding *finding, size_t run, struct step *spare)
{
    struct sequence *sequence = &finding->sequence;
    size_t before = sequence->count;
    for (size_t end = before; end >= run; end -= run) {
        size_t start = end - run, count = sequence->count - run;
        memcpy(spare, sequence->steps, start * sizeof *spare);
        memcpy(spare + start, sequence->steps + end, (count - start) * sizeof *spare);
        if (trial_play(trial, spare, count) || strcmp(trial->culprit, finding->culprit) != 0)
            continue;
        memcpy(sequence->steps, spare, count * sizeof *spare);
        sequence->count = count;
        note_divergence(finding, trial);
    }
    return sequence->count < before;
}

static void report(struct trial *trial, struct sequence sequence, struct arena *arena,
                   uint64_t seed)
{
    struct finding finding = {.sequence = sequence};
    note_divergence(&finding, trial);
    struct step *spare = arena_alloc(arena, sequence.count, sizeof *spare);
    for (size_t run = sequence.count / 2; run > 1; run /= 2)
        drop_runs(trial, &finding, run, spare);
    while (drop_runs(trial, &finding, 1, spare))
        continue;

    struct buffer text = {0};
    for (size_t i = 0; i < finding.sequence.count; i++) {
        buffer_printf(&text, "  ");
        request_print(&text, &finding.sequence.steps[i].request);
        buffer_printf(&text, "\n");
    }
    fprintf(stderr, "SEED=%" PRIu64 " ROUNDS=1 comes down to:\n%.*s%s\n\n", seed,
            BYTES_PRINTF(buffer_bytes(&text)), finding.divergence);
    buffer_release(&text);
}

static void compare(const struct family *family, int64_t usual_rounds)
{
    uint64_t first = sequence_first_seed();
    uint64_t rounds = sequence_rounds(usual_rounds);
    struct trial trial;
    struct arena arena = {0};
    size_t reports = 0;
    commands_init();
    trial_open(&trial);
    for (uint64_t seed = first; seed < first + rounds && reports < MAX_REPORTS; seed++) {
        struct sequence sequence = sequence_generate(family, seed, &arena);
        if (!trial_play(&trial, sequence.steps, sequence.count)) {
            report(&trial, sequence, &arena, seed);
            reports++;
        }
        arena_clear(&arena);
    }
    trial_close(&trial);
    CHECK_INT(reports, 0);
}

void family_compare_with_redis(const struct family *family)
{
    compare(family, DEFAULT_ROUNDS);
}

void family_compare_when_compressed(const struct family *family)
{
    servers_compress_all();
    compare(family, DEFAULT_COMPRESSED_ROUNDS);
}
