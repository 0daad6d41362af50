#include "server/advisor/model.h"

#include <math.h>

#include "server/base/clock.h"
#include "server/store/keyspace.h"
#include "server/store/prefixes/prefixes.h"

enum {
    SWEEP_MILLISECONDS = 100
};

static struct shadow shadows[MAX_SHADOWS];
static unsigned shadow_count;
static uint32_t threshold;
static uint32_t usual_size;

static int64_t earliest_expiry, swept_at;
/* Keys belong to a space, so that SWAPDB moves none of them. */
static uint16_t space_of_db[MAX_DATABASES];
static struct model_counts counts;
static struct ages *eviction_ages;
static struct fates *prefix_fates;

/* Expiry */

static int64_t note_expiry(int64_t expires_at)
{
    if (expires_at == NEVER_EXPIRES)
        return COPY_NEVER_EXPIRES;
    expires_at = expires_at < COPY_NEVER_EXPIRES ? expires_at : COPY_NEVER_EXPIRES - 1;
    earliest_expiry = expires_at < earliest_expiry ? expires_at : earliest_expiry;
    return expires_at;
}

static void remove_copy(struct copy *copy)
{
    shadow_remove(&shadows[copy->shadow], copy);
}

static struct copy *live_copy(const struct record *record, unsigned shadow, int64_t now)
{
    struct copy *copy = sample_copy(record, shadow);
    if (!copy || copy_expiry(copy) >= now)
        return copy;
    remove_copy(copy);
    return NULL;
}

static void sweep_copy(void *context, struct copy *copy)
{
    (void)context;
    int64_t expires_at = copy_expiry(copy);
    if (expires_at < clock_now())
        remove_copy(copy);
    else if (expires_at < earliest_expiry)
        earliest_expiry = expires_at;
}

static void sweep(void)
{
    if (earliest_expiry >= clock_now() ||
        clock_now() / SWEEP_MILLISECONDS == swept_at / SWEEP_MILLISECONDS)
        return;
    swept_at = clock_now();
    earliest_expiry = COPY_NEVER_EXPIRES;
    sample_each_copy(sweep_copy, NULL);
}

/* Events */

static void update_size(struct record *record, const struct sampler_event *event)
{
    uint32_t old_size = record->size;
    record->size = event->size ? event->size : old_size ? old_size : usual_size;
    for (unsigned i = 0; i < shadow_count && record->size != old_size; i++)
        if (record->copies[i])
            shadow_resized(&shadows[i], sample_copy(record, i), old_size);
}

static void update_lifetime(struct record *record, const struct sampler_event *event)
{
    int64_t lifetime = event->expires_at - event->time;
    record->expires_at = event->expires_at;
    record->lifetime = lifetime > 0 && lifetime <= UINT32_MAX ? (uint32_t)lifetime : 0;
}

/* A client that had missed would have written the key anew, with the whole of its TTL. */
static void refill(struct shadow *shadow, struct record *record, const struct sampler_event *event)
{
    int64_t expires_at = record->lifetime ? event->time + record->lifetime : event->expires_at;
    shadow_insert(shadow, record, note_expiry(expires_at));
}

static enum miss_cause note_absence(const struct record *record, const struct sampler_event *event)
{
    struct departure_note note = history_ask(record->fingerprint);
    if (note.cause == MISS_EVICTED && !note.was_asked_for)
        fates_note_ask(&prefix_fates[event->prefix], event->time);
    for (unsigned i = 0; i < shadow_count; i++)
        if (!record->copies[i])
            policy_miss(shadows[i].policy, record->fingerprint);
    return note.cause;
}

/* The rules may have changed since its copies were made. */
static void update_exemption(struct record *record, const struct sampler_event *event)
{
    if (record->is_exempt == event->is_exempt)
        return;
    record->is_exempt = event->is_exempt;
    for (unsigned i = 0; i < shadow_count; i++) {
        struct copy *copy = sample_copy(record, i);
        if (copy)
            shadow_set_expiry(&shadows[i], copy, copy_expiry(copy));
    }
}

static void look_up(struct record *record, const struct sampler_event *event)
{
    bool is_counted = event->kind != SAMPLED_TOUCHED, is_sought = event->kind == SAMPLED_SOUGHT;
    bool is_use = event->kind != SAMPLED_PEEKED && !is_sought;
    bool is_there = event->kind != SAMPLED_MISSED;
    counts.reads += is_counted;
    record->was_missed = !is_there;
    record->was_read |= event->kind == SAMPLED_READ || is_sought;
    if (is_there) {
        record->expires_at = event->expires_at;
        update_size(record, event);
    } else {
        counts.causes[note_absence(record, event)]++;
    }

    for (unsigned i = 0; i < shadow_count; i++) {
        struct shadow *shadow = &shadows[i];
        struct copy *copy = live_copy(record, i, event->time);
        *(copy ? &shadow->counts.hits : &shadow->counts.misses) += is_counted;
        if (copy && is_use)
            shadow_hit(shadow, copy);
        else if (!copy && is_use && is_there)
            refill(shadow, record, event);
        else if (copy && is_sought)
            policy_seek(shadow->policy, &copy->node);
        else if (is_sought)
            policy_miss(shadow->policy, record->fingerprint);
    }
}

static void add(struct record *record, const struct sampler_event *event)
{
    struct departure_note note = history_recall(record->fingerprint);
    prefix_fates[event->prefix].refilled += note.cause == MISS_EVICTED && note.was_asked_for;
    update_size(record, event);
    update_lifetime(record, event);
    int64_t expires_at = note_expiry(event->expires_at);
    for (unsigned i = 0; i < shadow_count; i++) {
        struct copy *copy = live_copy(record, i, event->time);
        if (!copy) {
            shadow_insert(&shadows[i], record, expires_at);
        } else if (!record->was_missed) {
            /* Otherwise this shadow's client had a hit, and wrote nothing. */
            shadow_hit(&shadows[i], copy);
            shadow_set_expiry(&shadows[i], copy, expires_at);
        }
    }
    record->added_at = event->time;
    record->was_read = record->was_missed = false;
}

static void change(struct record *record, const struct sampler_event *event)
{
    update_size(record, event);
    if (event->expires_at == record->expires_at)
        return;
    update_lifetime(record, event);
    for (unsigned i = 0; i < shadow_count; i++)
        if (record->copies[i])
            shadow_set_expiry(&shadows[i], sample_copy(record, i), note_expiry(event->expires_at));
}

static double keys_per_sample(void)
{
    return (double)SAMPLE_RANKS / threshold;
}

static void depart(struct record *record, const struct sampler_event *event)
{
    if (event->kind == SAMPLED_EVICTED && record->added_at) {
        double weight = keys_per_sample();
        ages_add(eviction_ages, event->time - record->added_at, record->was_read, weight);
        prefix_fates[event->prefix].evicted += weight;
        prefix_fates[event->prefix].never_read += record->was_read ? 0 : weight;
    }
    record->added_at = 0;
    history_record(record->fingerprint, event->kind == SAMPLED_EVICTED   ? MISS_EVICTED
                                        : event->kind == SAMPLED_EXPIRED ? MISS_EXPIRED
                                                                         : MISS_DELETED);
    /* Each shadow does its own evicting. */
    for (unsigned i = 0; i < shadow_count && event->kind != SAMPLED_EVICTED; i++) {
        struct copy *copy = live_copy(record, i, event->time);
        if (copy && event->kind == SAMPLED_DELETED)
            remove_copy(copy);
    }
}

static void apply_to_key(const struct sampler_event *event)
{
    uint16_t space = space_of_db[event->db];
    /* The space changes none of the bits that choose the sample. */
    struct record *record = sample_hold(event->hash ^ (uint32_t)(space * 0x9E3779B1U));
    if (!record)
        return;
    record->space = space;
    record->prefix = event->prefix;
    if (event->kind > SAMPLED_MISSED && event->kind <= SAMPLED_ADDED)
        update_exemption(record, event);
    if (event->kind <= SAMPLED_TOUCHED)
        look_up(record, event);
    else if (event->kind == SAMPLED_CHANGED)
        change(record, event);
    else if (event->kind == SAMPLED_ADDED)
        add(record, event);
    else if (event->kind == SAMPLED_WANTED)
        note_absence(record, event);
    else
        depart(record, event);
    sample_release(record);
}

static void remove_if_in_space(void *space, struct copy *copy)
{
    const struct record *record = sample_record_of(copy);
    if (record->space != *(uint16_t *)space)
        return;
    if (record->holds == 1)
        history_record(record->fingerprint, MISS_DELETED);
    remove_copy(copy);
}

void model_follow_prefixes(void)
{
    const struct prefix_set *prefixes = prefixes_current();
    for (unsigned number = 0; number < POLICY_PREFIXES; number++) {
        if (prefix_fates[number].serial == prefixes->by_number[number].serial)
            continue;
        prefix_fates[number] = (struct fates){.serial = prefixes->by_number[number].serial};
        for (unsigned i = 0; i < shadow_count; i++)
            policy_forget_prefix(shadows[i].policy, number);
    }
}

void model_apply(const struct sampler_event *event)
{
    uint16_t space = space_of_db[event->db];
    if (event->kind == SAMPLED_FLUSHED) {
        sample_each_copy(remove_if_in_space, &space);
    } else if (event->kind == SAMPLED_SWAPPED) {
        space_of_db[event->db] = space_of_db[event->other_db];
        space_of_db[event->other_db] = space;
    } else if (hash_sample_rank(event->hash) < threshold) {
        apply_to_key(event);
    }
}

/* Scale */

static void remove_if_unsampled(void *context, struct copy *copy)
{
    (void)context;
    if (hash_sample_rank(sample_record_of(copy)->fingerprint) >= threshold)
        remove_copy(copy);
}

static size_t scaled_limit(size_t limit, unsigned shadow, double deduction)
{
    double scaled = ((double)limit * shadow_percent(shadow) / 100 - deduction) / keys_per_sample();
    return limit && scaled < (double)INT64_MAX ? (size_t)llround(fmax(scaled, 1)) : SIZE_MAX;
}

void model_fit(const struct shadow_config *config, unsigned shift, const struct occupancy *real)
{
    shadow_count = config->count;
    for (unsigned i = 0; i < shadow_count; i++)
        shadow_set_policy(&shadows[i], i, config);
    bool has_narrowed = (uint32_t)SAMPLE_RANKS >> shift < threshold;
    threshold = (uint32_t)SAMPLE_RANKS >> shift;
    if (has_narrowed)
        sample_each_copy(remove_if_unsampled, NULL);
    sweep();

    usual_size = (uint32_t)fmin((double)real->data_bytes / fmax((double)real->keys, 1), UINT32_MAX);
    /* What the real cache spends beyond the costs that a shadow counts for itself. */
    double overhead = (double)real->index_bytes - (double)real->keys * TABLE_BYTES_PER_KEY -
                      (double)shadow_policy_memory(&shadows[SHADOW_RUNNING]) * keys_per_sample();
    for (unsigned i = 0; i < shadow_count; i++)
        shadow_set_limits(&shadows[i], scaled_limit(config->store.maxkeys, i, 0),
                          scaled_limit(config->store.maxmemory, i, overhead));
}

void model_open(struct ages *ages, struct fates fates[POLICY_PREFIXES])
{
    sample_open();
    eviction_ages = ages;
    prefix_fates = fates;
    earliest_expiry = COPY_NEVER_EXPIRES;
    for (unsigned db = 0; db < MAX_DATABASES; db++)
        space_of_db[db] = (uint16_t)db;
}

void model_close(void)
{
    while (shadow_count > 0)
        shadow_close(&shadows[--shadow_count]);
    sample_close();
    counts = (struct model_counts){0};
}

struct model_counts model_take_counts(void)
{
    struct model_counts taken = counts;
    counts = (struct model_counts){0};
    for (unsigned i = 0; i < shadow_count; i++)
        taken.shadows[i] = shadow_take_counts(&shadows[i]);
    return taken;
}

size_t model_memory(void)
{
    size_t bytes = sample_memory() + HISTORY_BYTES;
    for (unsigned i = 0; i < shadow_count; i++)
        bytes += policy_totals(shadows[i].policy).memory;
    return bytes;
}
