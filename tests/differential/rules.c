#include "tests/differential/rules.h"

static void accept_ours(struct exchange *exchange)
{
    exchange->answers[OURS] = exchange->answers[REDIS];
}

static bool have_same_shape(const struct exchange *exchange)
{
    return answer_has_shape_of(&exchange->answers[OURS], &exchange->answers[REDIS]);
}

static void ignore_texts(struct exchange *exchange)
{
    if (have_same_shape(exchange))
        accept_ours(exchange);
}

const struct rule rule_same_shape = {ignore_texts, false};

/* Order */

static void sort_elements(struct exchange *exchange)
{
    answer_sort(&exchange->answers[OURS], 1);
    answer_sort(&exchange->answers[REDIS], 1);
}

static void sort_pairs(struct exchange *exchange)
{
    answer_sort(&exchange->answers[OURS], 2);
    answer_sort(&exchange->answers[REDIS], 2);
}

const struct rule rule_unordered = {sort_elements, false};
const struct rule rule_unordered_pairs = {sort_pairs, false};

/* Clocks */

static void allow_drift(struct answer *ours, const struct answer *theirs, int64_t drift)
{
    int64_t a, b;
    if (answer_integer(ours, &a) && answer_integer(theirs, &b) && a >= 0 && b >= 0 &&
        a - b <= drift && b - a <= drift)
        *ours = *theirs;
}

static void drift_in_seconds(struct exchange *exchange)
{
    allow_drift(&exchange->answers[OURS], &exchange->answers[REDIS],
                trial_elapsed(exchange->trial) / 1000 + 1);
}

static void drift_in_milliseconds(struct exchange *exchange)
{
    allow_drift(&exchange->answers[OURS], &exchange->answers[REDIS],
                trial_elapsed(exchange->trial));
}

/* In every list of pending entries, the time is the last but one of each. */
static void drift_in_pending(struct answer *ours, const struct answer *theirs, int64_t drift)
{
    for (size_t i = 0; i < ours->count; i++) {
        size_t count = ours->elements[i].count;
        if (count >= 3)
            allow_drift(&ours->elements[i].elements[count - 2],
                        &theirs->elements[i].elements[count - 2], drift);
    }
}

static void drift_in_info(struct answer *ours, const struct answer *theirs, int64_t drift)
{
    for (size_t i = 0; i < ours->count; i++) {
        struct answer *value = &ours->elements[i];
        const struct answer *name = i > 0 ? value - 1 : ours;
        if (answer_is(name, "radix-tree-nodes"))
            *value = theirs->elements[i];
        else if (answer_is(name, "idle") || answer_is(name, "seen-time"))
            allow_drift(value, &theirs->elements[i], drift);
        else if (answer_is(name, "pending"))
            drift_in_pending(value, &theirs->elements[i], drift);
        else
            drift_in_info(value, &theirs->elements[i], drift);
    }
}

static void reconcile_pending(struct exchange *exchange)
{
    if (have_same_shape(exchange))
        drift_in_pending(&exchange->answers[OURS], &exchange->answers[REDIS],
                         trial_elapsed(exchange->trial));
}

static size_t find_time(const struct answer *record, const char *name, const char *other_name)
{
    const struct answer *fields = record->elements;
    for (size_t i = 0; i + 1 < record->count; i += 2)
        if ((answer_is(&fields[i], name) || answer_is(&fields[i], other_name)) &&
            fields[i + 1].type == ':')
            return i;
    return record->count;
}

/* A script gets a map as a table, whose order one more field can change. */
static void drop_activity(struct answer *answer, bool is_relayed)
{
    size_t at = find_time(answer, "inactive", "active-time");
    if (at < answer->count) {
        answer->count -= 2;
        memmove(&answer->elements[at], &answer->elements[at + 2],
                (answer->count - at) * sizeof *answer);
    }
    if (is_relayed && find_time(answer, "idle", "seen-time") < answer->count)
        answer_sort(answer, 2);
    for (size_t i = 0; i < answer->count; i++)
        drop_activity(&answer->elements[i], is_relayed);
}

static void reconcile_info(struct exchange *exchange)
{
    for (enum side side = OURS; side < SIDE_COUNT; side++)
        drop_activity(&exchange->answers[side], bytes_is(exchange->request->argv[0], "eval"));
    if (have_same_shape(exchange))
        drift_in_info(&exchange->answers[OURS], &exchange->answers[REDIS],
                      trial_elapsed(exchange->trial));
}

const struct rule rule_seconds = {drift_in_seconds, false};
const struct rule rule_milliseconds = {drift_in_milliseconds, false};
const struct rule rule_stream_pending = {reconcile_pending, false};
const struct rule rule_stream_info = {reconcile_info, false};

/* Encodings */

static bool is_string_encoding(const struct answer *answer)
{
    return answer_is(answer, "int") || answer_is(answer, "embstr") || answer_is(answer, "raw");
}

static void reconcile_encoding(struct exchange *exchange)
{
    const struct answer *ours = &exchange->answers[OURS], *theirs = &exchange->answers[REDIS];
    bool was_sorted = bytes_is(exchange->request->argv[exchange->request->argc - 1], SORTED_ZSET);
    if ((is_string_encoding(ours) && is_string_encoding(theirs)) ||
        (was_sorted && answer_is(ours, "listpack") && answer_is(theirs, "skiplist")))
        accept_ours(exchange);
}

const struct rule rule_encoding = {reconcile_encoding, false};

/* Random picks */

static size_t count_leaves(const struct answer *answer)
{
    size_t count = answer->type == ',' || (answer->type == '$' && !answer->is_null);
    for (size_t i = 0; i < answer->count; i++)
        count += count_leaves(&answer->elements[i]);
    return count;
}

static void add_leaves(struct answer *list, const struct answer *answer)
{
    if (answer->count == 0 && count_leaves(answer) == 1)
        list->elements[list->count++] = *answer;
    for (size_t i = 0; i < answer->count; i++)
        add_leaves(list, &answer->elements[i]);
}

/* The strings and doubles of both, however they are nested, as one flat list. */
static struct answer flatten(struct trial *trial, struct answer first, struct answer second)
{
    struct answer list = {.type = '*', .text = bytes_of("")};
    list.elements =
        arena_alloc(&trial->arena, count_leaves(&first) + count_leaves(&second), sizeof list);
    add_leaves(&list, &first);
    add_leaves(&list, &second);
    return list;
}

static struct request about_key(const struct exchange *exchange, const char *name, const char *rest)
{
    struct request request = request_of(name);
    request_add(&request, exchange->request->argv[1]);
    request_add_words(&request, rest);
    return request;
}

static bool contains(const struct answer *list, size_t stride, const struct answer *wanted,
                     size_t width)
{
    for (size_t at = 0; at < list->count; at += stride)
        if (answer_compare(&list->elements[at], wanted) == 0 &&
            (width == 1 || answer_compare(&list->elements[at + 1], wanted + 1) == 0))
            return true;
    return false;
}

/* `listing` has Redis name all that could have been picked, but for what it has `removed`. */
static void check_picks(struct exchange *exchange, struct request listing, size_t stride,
                        struct answer removed)
{
    if (!have_same_shape(exchange) || count_leaves(&exchange->answers[REDIS]) == 0)
        return;
    struct trial *trial = exchange->trial;
    const struct request *request = exchange->request;
    struct answer all = flatten(trial, trial_ask(trial, REDIS, &listing), removed);
    struct answer picks = flatten(trial, exchange->answers[OURS], (struct answer){0});
    size_t width = request->argc > 3 ? 2 : 1;
    bool may_repeat = request->argc > 2 && request->argv[2].data[0] == '-';
    for (size_t at = 0; at < picks.count; at += width) {
        struct answer earlier = {.count = may_repeat ? 0 : at, .elements = picks.elements};
        if (!contains(&all, stride, &picks.elements[at], width) ||
            contains(&earlier, width, &picks.elements[at], 1))
            return;
    }
    accept_ours(exchange);
}

static void check_key(struct exchange *exchange)
{
    check_picks(exchange, request_of("KEYS *"), 1, (struct answer){0});
}

static void check_members(struct exchange *exchange)
{
    check_picks(exchange, about_key(exchange, "SMEMBERS", ""), 1, (struct answer){0});
}

static void check_fields(struct exchange *exchange)
{
    check_picks(exchange, about_key(exchange, "HGETALL", ""), 2, (struct answer){0});
}

static void check_scored(struct exchange *exchange)
{
    check_picks(exchange, about_key(exchange, "ZRANGE", "0 -1 WITHSCORES"), 2, (struct answer){0});
}

static void edit_both_sets(struct exchange *exchange, const char *name, struct answer members)
{
    struct step step = {.request = about_key(exchange, name, "")};
    for (size_t i = 0; i < members.count; i++)
        request_add(&step.request, members.elements[i].text);
    trial_step(exchange->trial, &step);
}

static void check_pops(struct exchange *exchange)
{
    struct trial *trial = exchange->trial;
    struct answer ours = exchange->answers[OURS], theirs = exchange->answers[REDIS];
    check_picks(exchange, about_key(exchange, "SMEMBERS", ""), 1, theirs);
    struct request exists = about_key(exchange, "EXISTS", "");
    struct answer remains = trial_ask(trial, REDIS, &exists);
    if (count_leaves(&theirs) == 0 || answer_is(&remains, "0"))
        return;

    edit_both_sets(exchange, "SADD", flatten(trial, ours, theirs));
    edit_both_sets(exchange, "SREM", flatten(trial, theirs, (struct answer){0}));
    /* The encoding can depend on what was left, so both start afresh. */
    struct step rebuild = {.request = about_key(exchange, "SUNIONSTORE", "")};
    request_add(&rebuild.request, exchange->request->argv[1]);
    trial_step(trial, &rebuild);
}

const struct rule rule_random_key = {check_key, true};
const struct rule rule_random_member = {check_members, true};
const struct rule rule_random_field = {check_fields, true};
const struct rule rule_random_scored = {check_scored, true};
const struct rule rule_random_pop = {check_pops, true};

/* Scans */

/* Redis may give an element twice if it moves during the scan. */
static void drop_repeats(struct answer *sorted, size_t stride)
{
    size_t kept = 0;
    for (size_t at = 0; at < sorted->count; at += stride) {
        if (kept > 0 &&
            answer_compare(&sorted->elements[kept - stride], &sorted->elements[at]) == 0)
            continue;
        memmove(&sorted->elements[kept], &sorted->elements[at], stride * sizeof *sorted);
        kept += stride;
    }
    sorted->count = kept;
}

static void finish_scans(struct exchange *exchange, size_t cursor_index, size_t stride)
{
    for (enum side side = OURS; side < SIDE_COUNT; side++) {
        struct answer *parts = exchange->answers[side].elements;
        struct request request = *exchange->request;
        CHECK_INT(exchange->answers[side].count, 2);
        if (!bytes_is(request.argv[cursor_index], "0")) {
            parts[0].text = bytes_of("0");
            parts[1].count = 0;
        }
        while (!answer_is(&parts[0], "0")) {
            request.argv[cursor_index] = parts[0].text;
            struct answer more = trial_ask(exchange->trial, side, &request);
            CHECK_INT(more.count, 2);
            parts[0] = more.elements[0];
            parts[1] = flatten(exchange->trial, parts[1], more.elements[1]);
        }
        answer_sort(&parts[1], stride);
        if (side == REDIS)
            drop_repeats(&parts[1], stride);
    }
}

static void scan_keys(struct exchange *exchange)
{
    finish_scans(exchange, 1, 1);
}

static void scan_members(struct exchange *exchange)
{
    finish_scans(exchange, 2, 1);
}

static void scan_pairs(struct exchange *exchange)
{
    finish_scans(exchange, 2, 2);
}

const struct rule rule_scan_keys = {scan_keys, true};
const struct rule rule_scan_members = {scan_members, true};
const struct rule rule_scan_pairs = {scan_pairs, true};

/* DUMP */

static void keep_payloads(struct exchange *exchange)
{
    for (enum side side = OURS; side < SIDE_COUNT; side++)
        if (exchange->answers[side].text.length > 0)
            exchange->trial->sides[side].payload = exchange->answers[side].text;
    ignore_texts(exchange);
}

const struct rule rule_payload = {keep_payloads, true};
