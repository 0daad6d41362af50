#include "tests/replication/convergence/comparison.h"

#include "server/base/macros.h"
#include "tests/replication/convergence/normal_forms.h"

#define FIELD_DEADLINES                                                                  \
    "local fields = redis.call('hkeys', KEYS[1]) table.sort(fields) return #fields > 0 " \
    "and redis.call('hpexpiretime', KEYS[1], 'fields', #fields, unpack(fields))"

enum {
    QUESTIONS_PER_KEY = 3,
    /* A lookup removes only so many of a hash's due fields, so it may take several to settle. */
    STEADY_TRIES = 8,
    /* The later servers hide a due field at once, and tell a replica only when they sweep it. */
    STEADY_TRIES_FOR_SWEEP = 20000,
    MAX_SHOWN = 1500
};

struct question {
    const char *before, *script;
    struct bytes key; /* with no data if there is none */
    const char *after;
    void (*normalize)(struct answer *answer, enum node_kind primary);
};

struct questions {
    size_t count;
    struct question *each;
};

void comparison_open(struct comparison *comparison, const struct server *primary,
                     enum node_kind primary_kind, const struct server *replica,
                     enum node_kind replica_kind)
{
    *comparison = (struct comparison){peer_open(primary), peer_open(replica), primary_kind,
                                      .replica_kind = replica_kind};
}

void comparison_close(struct comparison *comparison)
{
    peer_close(&comparison->primary);
    peer_close(&comparison->replica);
    arena_clear(&comparison->arena);
    buffer_release(&comparison->difference);
}

/* Questions and answers */

static struct request request_for(const struct question *question)
{
    struct request request = request_of(question->before);
    if (question->script) {
        request_add(&request, bytes_of(question->script));
        request_add_words(&request, "1");
    }
    if (question->key.data)
        request_add(&request, question->key);
    request_add_words(&request, question->after ? question->after : "");
    return request;
}

static void put(struct peer *peer, struct questions questions)
{
    for (size_t i = 0; i < questions.count; i++) {
        struct request request = request_for(&questions.each[i]);
        peer_queue(peer, &request);
    }
    peer_flush(peer);
}

static struct answer take(struct comparison *comparison, struct peer *peer,
                          const struct question *question)
{
    struct answer answer = peer_receive(peer, &comparison->arena);
    if (question->normalize)
        question->normalize(&answer, comparison->primary_kind);
    return answer;
}

static struct answer ask_one(struct comparison *comparison, struct peer *peer,
                             struct question question)
{
    put(peer, (struct questions){1, &question});
    return take(comparison, peer, &question);
}

/* Agreement */

/* Redis waits only for the asking client's own writes, which the message is one of. */
static void await_replica(struct comparison *comparison)
{
    peer_order(&comparison->primary, &comparison->arena, "PUBLISH comparison -");
    peer_order(&comparison->primary, &comparison->arena, "WAIT 1 0");
}

static void show(struct buffer *out, const char *label, const struct answer *answer)
{
    buffer_printf(out, "\n%s", label);
    size_t limit = out->length + MAX_SHOWN;
    answer_print(out, answer);
    out->length = out->length < limit ? out->length : limit;
}

/* Expiry explains a difference only if the primary's answer changes around the replica's. */
static bool agrees_on_second_look(struct comparison *comparison, struct question question)
{
    struct answer before = ask_one(comparison, &comparison->primary, question), copy;
    int tries = is_later_peer(comparison->primary_kind) ? STEADY_TRIES_FOR_SWEEP : STEADY_TRIES;
    for (int steady = 0; steady < tries;) {
        await_replica(comparison);
        copy = ask_one(comparison, &comparison->replica, question);
        if (answer_compare(&before, &copy) == 0)
            return true;
        struct answer after = ask_one(comparison, &comparison->primary, question);
        steady = answer_compare(&before, &after) == 0 ? steady + 1 : 0;
        before = after;
    }
    struct request request = request_for(&question);
    request_print(&comparison->difference, &request);
    show(&comparison->difference, "  primary: ", &before);
    show(&comparison->difference, "  replica: ", &copy);
    comparison->culprit = question.key.data ? question.key.data : question.before;
    return false;
}

static bool agrees_on_all(struct comparison *comparison, struct questions questions)
{
    bool *differs = arena_alloc(&comparison->arena, questions.count, sizeof *differs);
    put(&comparison->primary, questions);
    put(&comparison->replica, questions);
    for (size_t i = 0; i < questions.count; i++) {
        struct answer original = take(comparison, &comparison->primary, &questions.each[i]);
        struct answer copy = take(comparison, &comparison->replica, &questions.each[i]);
        differs[i] = answer_compare(&original, &copy) != 0;
    }
    for (size_t i = 0; i < questions.count; i++)
        if (differs[i] && !agrees_on_second_look(comparison, questions.each[i]))
            return false;
    return true;
}

/* What to ask */

static void add_questions(const struct comparison *comparison, struct questions *questions,
                          struct bytes key, const struct answer *type)
{
    static const struct {
        const char *type;
        struct question question;
    } readers[] = {
        {"none", {.before = "EXISTS"}},
        {"string", {.before = "GET"}},
        {"list", {"LRANGE", .after = "0 -1"}},
        {"hash", {"HGETALL", .normalize = normalize_pairs}},
        {"set", {"SMEMBERS", .normalize = normalize_members}},
        {"zset", {"ZRANGE", .after = "0 -1 WITHSCORES", normalize_scores}},
        {"stream", {"XINFO STREAM", .after = "FULL COUNT 0", normalize_stream}},
    };
    size_t i = 0;
    while (!answer_is(type, readers[i].type))
        CHECK(++i < COUNT_OF(readers));
    questions->each[questions->count] = readers[i].question;
    questions->each[questions->count++].key = key;
    questions->each[questions->count++] = (struct question){"PEXPIRETIME", .key = key};
    if (answer_is(type, "hash") &&
        both_have_field_ttls(comparison->primary_kind, comparison->replica_kind))
        questions->each[questions->count++] =
            (struct question){"EVAL_RO", FIELD_DEADLINES, .key = key};
}

/* Asks for the type of each key that either has. */
static struct questions ask_for_types(struct comparison *comparison)
{
    struct arena *arena = &comparison->arena;
    struct answer originals = peer_order(&comparison->primary, arena, "KEYS *");
    struct answer copies = peer_order(&comparison->replica, arena, "KEYS *");
    struct answer keys = {.count = originals.count + copies.count};
    keys.elements = arena_alloc(arena, keys.count, sizeof keys);
    memcpy(mempcpy(keys.elements, originals.elements, originals.count * sizeof keys),
           copies.elements, copies.count * sizeof keys);
    answer_sort(&keys, 1);

    struct questions types = {0, arena_alloc(arena, keys.count, sizeof *types.each)};
    for (size_t i = 0; i < keys.count; i++)
        if (i == 0 || answer_compare(&keys.elements[i - 1], &keys.elements[i]) != 0)
            types.each[types.count++] = (struct question){"TYPE", .key = keys.elements[i].text};
    put(&comparison->primary, types);
    return types;
}

static bool agrees_on_database(struct comparison *comparison, int db)
{
    struct arena *arena = &comparison->arena;
    char select[sizeof "SELECT 0"];
    snprintf(select, sizeof select, "SELECT %c", '0' + db);
    peer_order(&comparison->primary, arena, select);
    peer_order(&comparison->replica, arena, select);

    struct questions types = ask_for_types(comparison), all = {0};
    all.each = arena_alloc(arena, QUESTIONS_PER_KEY * types.count + 1, sizeof *all.each);
    for (size_t i = 0; i < types.count; i++) {
        struct answer type = peer_receive(&comparison->primary, arena);
        add_questions(comparison, &all, types.each[i].key, &type);
    }
    /* This counts the keys that are due too. */
    all.each[all.count++] = (struct question){.before = "DBSIZE"};
    return agrees_on_all(comparison, all);
}

static bool agrees_on_functions(struct comparison *comparison)
{
    /* Libraries are sorted by their first fields that differ, which are their names. */
    struct question libraries = {"FUNCTION LIST WITHCODE", .normalize = normalize_members};
    return agrees_on_all(comparison, (struct questions){1, &libraries});
}

static void shift_replica_clock(struct comparison *comparison, const char *command)
{
    if (comparison->replica_kind == NODE_LAZYCACHE)
        peer_order(&comparison->replica, &comparison->arena, command);
}

bool comparison_agrees(struct comparison *comparison)
{
    arena_clear(&comparison->arena);
    await_replica(comparison);
    /* A replica hides what is due. Set back, it shows whatever it was not told to remove. */
    shift_replica_clock(comparison, "DEBUG SHIFT-CLOCK -3600000");
    for (int db = 0; db < COMPARED_DATABASES; db++) {
        if (!agrees_on_database(comparison, db)) {
            buffer_printf(&comparison->difference, "\nin database %d", db);
            return false;
        }
    }
    shift_replica_clock(comparison, "DEBUG SHIFT-CLOCK 3600000");
    return agrees_on_functions(comparison);
}
