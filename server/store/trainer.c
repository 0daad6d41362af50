#include "server/store/trainer.h"

#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/base/memory.h"
#include "server/compression/codec.h"
#include "server/store/budget.h"
#include "server/store/dictionaries.h"
#include "server/store/reclaim.h"
#include "server/store/string_sample.h"

enum {
    MAXMEMORY_PER_DICTIONARY = 160,
    SMALLEST_DICTIONARY = 4 * 1024,
    LARGEST_DICTIONARY = 110 * 1024,
    /* A sample is used in thirds: as content, to fit the codes, and to judge the result. */
    PARTS = 3,

    BYTES_PER_RATIO = 256 * 1024,
    REST_PER_WORK = 50,
    /* Values may drift with no fall in the ratio, and yet do better with a new dictionary. */
    REFRESH_MICROSECONDS = 60 * 1000000,
    RETRY_MICROSECONDS = 1000000
};

/* The share of its best that the ratio may fall to, and what a new dictionary must improve on. */
static const double TOLERATED_FALL = 0.85, LEAST_IMPROVEMENT = 1.05;

void (*trainer_wake)(void);

/* Forgetting begins an era. A training speaks only for the one in which it began. */
static _Atomic unsigned era = 1, trained_era;
static _Atomic bool is_wanted;
static _Atomic int64_t trained_at, rests_until;
static _Atomic size_t noted_plain, noted_compressed;
static _Atomic double expected_ratio, best_ratio;

/* When */

static void ask_for_training(void)
{
    if (!is_wanted && !atomic_exchange(&is_wanted, true) && trainer_wake)
        trainer_wake();
}

bool trainer_is_ready(void)
{
    if (trained_era == era)
        return true;
    if (clock_monotonic_microseconds() >= rests_until)
        ask_for_training();
    return false;
}

void trainer_note_ratio(size_t plain_bytes, size_t compressed_bytes)
{
    noted_compressed += compressed_bytes;
    noted_plain += plain_bytes;
    if (noted_plain < BYTES_PER_RATIO)
        return;
    size_t plain = atomic_exchange(&noted_plain, 0);
    size_t compressed = atomic_exchange(&noted_compressed, 0);
    if (plain < BYTES_PER_RATIO || compressed == 0)
        return;
    double ratio = (double)plain / (double)compressed;
    if (ratio > best_ratio)
        best_ratio = ratio;
    int64_t now = clock_monotonic_microseconds();
    int64_t patience = dictionaries_have_current() ? REFRESH_MICROSECONDS : RETRY_MICROSECONDS;
    if (now >= rests_until && (ratio < best_ratio * TOLERATED_FALL || now > trained_at + patience))
        ask_for_training();
}

void trainer_forget(void)
{
    dictionaries_drop_current();
    is_wanted = false;
    era++;
    rests_until = 0;
}

double trainer_expected_ratio(void)
{
    return expected_ratio;
}

void trainer_work(void)
{
    if (!is_wanted)
        return;
    int64_t started_at = clock_monotonic_microseconds();
    reclaim_enter();
    trainer_train(false);
    reclaim_leave();
    codec_release_thread();
    budget_publish();
    counter_add(COUNTER_COMPRESSION_MICROSECONDS, clock_monotonic_microseconds() - started_at);
    is_wanted = false;
}

/* How */

static size_t dictionary_size(void)
{
    size_t size = budget_byte_limit() / MAXMEMORY_PER_DICTIONARY;
    return size < SMALLEST_DICTIONARY  ? SMALLEST_DICTIONARY
           : size > LARGEST_DICTIONARY ? LARGEST_DICTIONARY
                                       : size;
}

/* Cuts the next part off the front of `rest`. */
static struct samples take_part(struct samples *rest, size_t count)
{
    struct samples part = {rest->data, rest->lengths, count};
    for (size_t i = 0; i < count; i++)
        rest->data += *rest->lengths++;
    rest->count -= count;
    return part;
}

/* Leaves in `unseen` the strings that played no part. */
static struct dictionary *train_on(const struct string_sample *sample, struct samples *unseen)
{
    *unseen = (struct samples){sample->text, sample->lengths, sample->count};
    take_part(unseen, sample->count / PARTS);
    struct bytes content = {sample->text, (size_t)(unseen->data - sample->text)};
    return dictionary_train(bytes_truncate(content, dictionary_size()),
                            take_part(unseen, sample->count / PARTS));
}

static size_t frame_length(const struct dictionary *dictionary, struct bytes string)
{
    size_t length;
    char *frame = codec_compress(dictionary, string, &length);
    length = frame ? length : string.length;
    memory_free(frame);
    return length;
}

static double ratio_of(const struct dictionary *dictionary, struct samples strings)
{
    size_t plain = 0, compressed = 0;
    for (size_t i = 0; i < strings.count; plain += strings.lengths[i++])
        compressed +=
            frame_length(dictionary, (struct bytes){strings.data + plain, strings.lengths[i]});
    return (double)plain / (double)compressed;
}

static double ratio_to_beat(struct samples strings)
{
    unsigned slot = dictionaries_hold_current();
    double ratio = ratio_of(dictionaries_at(slot), strings);
    dictionaries_release(slot);
    return ratio * LEAST_IMPROVEMENT;
}

void trainer_train(bool takes_any)
{
    int64_t started_at = clock_monotonic_microseconds();
    unsigned first_era = era, generation = dictionaries_generation();
    struct string_sample *sample =
        string_sample_take(PARTS * dictionary_size(), takes_any ? 1 : SHORTEST_COMPRESSED, true);
    bool was_inside = reclaim_pause();
    struct samples unseen;
    struct dictionary *candidate = sample ? train_on(sample, &unseen) : NULL;
    /* One that was cut short by busy stripes is no verdict on the strings. */
    bool is_verdict = sample && !sample->is_partial;
    double ratio = candidate ? ratio_of(candidate, unseen) : 0;
    if (candidate && (takes_any || ratio > ratio_to_beat(unseen))) {
        expected_ratio = ratio;
        dictionaries_adopt(candidate, generation);
    } else {
        dictionary_destroy(candidate);
    }
    memory_free(sample);
    reclaim_resume(was_inside);

    counter_add(COUNTER_TRAININGS, candidate != NULL);
    if (first_era != era)
        return;
    best_ratio = 0;
    noted_plain = noted_compressed = 0;
    trained_at = clock_monotonic_microseconds();
    rests_until = trained_at + REST_PER_WORK * (trained_at - started_at);
    if (is_verdict || dictionaries_have_current())
        trained_era = first_era;
}

/* The share of their items' memory that compressing these strings of the sample would save. */
static double saved_share(const struct dictionary *dictionary, const struct string_sample *sample,
                          struct samples strings)
{
    const struct sampled_item *item = sample->items + sample->count - strings.count;
    double total = 0, saved = 0;
    for (size_t i = 0; i < strings.count; strings.data += strings.lengths[i++], item++) {
        struct bytes start = {strings.data, strings.lengths[i]};
        size_t length = frame_length(dictionary, start) * item->string_length / start.length;
        size_t before = item_size_for(item->key_length, item->string_length);
        size_t after = item_size_for(item->key_length, sizeof(struct compressed_header) + length);
        total += (double)before;
        saved += after <= worthwhile_size(before) ? (double)(before - after) : 0;
    }
    return total > 0 ? saved / total : 0;
}

double trainer_estimate_gain(void)
{
    struct string_sample *sample =
        string_sample_take(PARTS * dictionary_size(), SHORTEST_COMPRESSED, false);
    if (!sample || sample->is_partial || sample->seen_weight == 0) {
        memory_free(sample);
        return 0;
    }
    bool was_inside = reclaim_pause();
    struct samples unseen;
    struct dictionary *dictionary = train_on(sample, &unseen);
    double saved = saved_share(dictionary, sample, unseen) * (double)sample->taken_size /
                   (double)sample->seen_weight;
    double spent = dictionary && saved > 0
                       ? (double)dictionary_memory(dictionary) / (double)budget_byte_limit()
                       : 0;
    dictionary_destroy(dictionary);
    memory_free(sample);
    reclaim_resume(was_inside);
    codec_release_thread();
    double gain = (1 - spent) / (1 - saved);
    return gain > 1 ? gain : 1;
}
