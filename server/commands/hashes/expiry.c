/* Commands on the TTLs of a hash's fields. */
#include "server/commands/hashes/options.h"
#include "server/commands/hashes/target.h"

/* What is replied for each field. */
enum outcome {
    NO_SUCH_FIELD = -2,
    NO_TTL = -1,
    SKIPPED = 0,
    CHANGED = 1,
    DELETED = 2
};

static bool has_passed(const struct field_options *options)
{
    return options->deadline <= clock_expiry_now();
}

static const char *event_of_deadline(const struct field_options *options)
{
    return has_passed(options) ? "hdel" : "hexpire";
}

/* Setting */

static bool condition_holds(unsigned given, int64_t old, int64_t deadline)
{
    return !(given & IF_NO_TTL && old != NO_DEADLINE) && !(given & IF_TTL && old == NO_DEADLINE) &&
           !(given & IF_LATER && deadline <= old) && !(given & IF_SOONER && deadline >= old);
}

static enum outcome expire_field(const struct target *target, struct bytes name,
                                 const struct field_options *options)
{
    if (!target_has(target, name, NULL))
        return NO_SUCH_FIELD;
    if (options->given && !condition_holds(options->given, hash_deadline(target_hash(target), name),
                                           options->deadline))
        return SKIPPED;
    target_set_deadline(target, name, options->deadline);
    return has_passed(options) ? DELETED : CHANGED;
}

static void expire_fields(const struct call *call, enum expiry_form form)
{
    struct target target;
    struct field_options options;
    if (!target_find(call, ACCESS_WRITE, &target) || !options_read_hexpire(call, form, &options) ||
        (!has_passed(&options) && !target_may_take_ttls(call, &target)))
        return;

    bool has_changed = false;
    reply_array(call->reply, options.count);
    for (size_t i = 0; i < options.count; i++) {
        enum outcome outcome = expire_field(&target, options.words[i], &options);
        has_changed |= outcome >= CHANGED;
        reply_integer(call->reply, outcome);
    }
    if (has_changed)
        target_changed(call, &target, event_of_deadline(&options));
}

static void hexpire_command(struct call *call)
{
    expire_fields(call, EXPIRY_SECONDS);
}

static void hpexpire_command(struct call *call)
{
    expire_fields(call, EXPIRY_MILLISECONDS);
}

static void hexpireat_command(struct call *call)
{
    expire_fields(call, EXPIRY_UNIX_SECONDS);
}

static void hpexpireat_command(struct call *call)
{
    expire_fields(call, EXPIRY_UNIX_MILLISECONDS);
}

/* Field by field, since a replica would also find those that are due and not yet removed. */
static bool persist_field(const struct target *target, struct bytes name)
{
    if (!hash_persist(target_hash(target), name))
        return false;
    PROPAGATE("HPERSIST", &target->key, bytes_of("FIELDS"), bytes_of("1"), name);
    return true;
}

static void hpersist_command(struct call *call)
{
    struct target target;
    struct field_options options;
    if (!target_find(call, ACCESS_WRITE, &target) || !options_read_fields(call, &options))
        return;

    bool has_changed = false;
    reply_array(call->reply, options.count);
    for (const struct bytes *name = options.words; name < options.words + options.count; name++) {
        enum outcome outcome = !target_has(&target, *name, NULL) ? NO_SUCH_FIELD
                               : persist_field(&target, *name)   ? CHANGED
                                                                 : NO_TTL;
        has_changed |= outcome == CHANGED;
        reply_integer(call->reply, outcome);
    }
    if (has_changed)
        target_changed(call, &target, "hpersist");
}

/* Reading */

/* Counts from `origin`, and rounds up to a whole `unit` of milliseconds. */
static int64_t time_of_field(const struct target *target, struct bytes name, int64_t origin,
                             int64_t unit)
{
    if (!target_has(target, name, NULL))
        return NO_SUCH_FIELD;
    int64_t deadline = hash_deadline(target_hash(target), name);
    return deadline == NO_DEADLINE ? NO_TTL : (deadline - origin + unit - 1) / unit;
}

static void reply_times(const struct call *call, int64_t origin, int64_t unit)
{
    struct target target;
    struct field_options options;
    if (!target_find(call, ACCESS_READ, &target) || !options_read_fields(call, &options))
        return;
    reply_array(call->reply, options.count);
    for (size_t i = 0; i < options.count; i++)
        reply_integer(call->reply, time_of_field(&target, options.words[i], origin, unit));
}

static void httl_command(struct call *call)
{
    reply_times(call, clock_now(), 1000);
}

static void hpttl_command(struct call *call)
{
    reply_times(call, clock_now(), 1);
}

static void hexpiretime_command(struct call *call)
{
    reply_times(call, 0, 1000);
}

static void hpexpiretime_command(struct call *call)
{
    reply_times(call, 0, 1);
}

/* Values and TTLs together */

static void hgetex_command(struct call *call)
{
    struct target target;
    struct field_options options;
    if (!target_find(call, ACCESS_WRITE, &target) || !options_read_hgetex(call, &options) ||
        (!has_passed(&options) && !target_may_take_ttls(call, &target)))
        return;

    const char *event = NULL;
    reply_array(call->reply, options.count);
    for (const struct bytes *name = options.words; name < options.words + options.count; name++) {
        if (!target_reply_value(call, &target, *name))
            continue;
        if (options.given & SET_TTL) {
            target_set_deadline(&target, *name, options.deadline);
            event = event_of_deadline(&options);
        } else if (options.given & CLEAR_TTL && persist_field(&target, *name)) {
            event = "hpersist";
        }
    }
    if (event)
        target_changed(call, &target, event);
}

static bool may_set(const struct target *target, const struct field_options *options)
{
    if (options->given & (target->item ? IF_NO_KEY : IF_KEY))
        return false;
    for (size_t i = 0; options->given & (IF_NO_FIELD | IF_ALL_FIELDS) && i < options->count; i++)
        if (options->given &
            (target_has(target, options->words[2 * i], NULL) ? IF_NO_FIELD : IF_ALL_FIELDS))
            return false;
    return true;
}

static void set_fields(const struct call *call, struct target *target,
                       const struct field_options *options)
{
    const struct bytes *end = options->words + 2 * options->count;
    struct hash *hash = target_ensure(target);
    for (const struct bytes *pair = options->words; pair < end; pair += 2)
        (options->given & (KEEP_TTL | SET_TTL) ? hash_set_keeping_ttl : hash_set)(hash, pair[0],
                                                                                  pair[1]);
    propagate_begin_on("HSET", &target->key, 2 * options->count);
    propagate_words(options->words, 2 * options->count);
    for (const struct bytes *pair = options->words; pair < end && options->given & KEEP_TTL;
         pair += 2)
        target_propagate_deadline(target, pair[0]);
    target_changed(call, target, "hset");
    if (!(options->given & SET_TTL))
        return;
    for (const struct bytes *pair = options->words; pair < end; pair += 2)
        target_set_deadline(target, pair[0], options->deadline);
    target_changed(call, target, event_of_deadline(options));
}

static void hsetex_command(struct call *call)
{
    struct target target;
    struct field_options options;
    if (!options_read_hsetex(call, &options) || !target_find_to_grow(call, &target) ||
        (!has_passed(&options) && !target_may_take_ttls(call, &target)))
        return;
    bool is_set = may_set(&target, &options);
    if (is_set)
        set_fields(call, &target, &options);
    reply_integer(call->reply, is_set);
}

#define FIELD_LIST "FIELDS numfields field [field ...]"
#define TIMES "EX seconds|PX milliseconds|EXAT unix-seconds|PXAT unix-milliseconds"
#define UPDATES(key_flags) \
    CMD_WRITE | CMD_FAST, .keys = {KEY_AT(1, KEY_RW | KEY_UPDATE | (key_flags))}
#define SETS_TTL(time) UPDATES(0), .syntax = "key " time " [NX|XX|GT|LT] " FIELD_LIST
#define READS_TTL \
    CMD_READONLY | CMD_FAST, .keys = {KEY_AT(1, KEY_RO | KEY_ACCESS)}, .syntax = "key " FIELD_LIST

static struct command hash_expiry_commands[] = {
    {"hexpire", hexpire_command, -6, SETS_TTL("seconds"),
     .summary = "Makes fields of a hash expire after so many seconds."},
    {"hpexpire", hpexpire_command, -6, SETS_TTL("milliseconds"),
     .summary = "Makes fields of a hash expire after so many milliseconds."},
    {"hexpireat", hexpireat_command, -6, SETS_TTL("unix-seconds"),
     .summary = "Makes fields of a hash expire at a Unix time."},
    {"hpexpireat", hpexpireat_command, -6, SETS_TTL("unix-milliseconds"),
     .summary = "Makes fields of a hash expire at a Unix time in milliseconds."},
    {"hpersist", hpersist_command, -5, UPDATES(0), .syntax = "key " FIELD_LIST,
     .summary = "Removes the TTLs of fields."},
    {"httl", httl_command, -5, READS_TTL, .tips = "nondeterministic_output",
     .summary = "Gives the seconds that fields have left."},
    {"hpttl", hpttl_command, -5, READS_TTL, .tips = "nondeterministic_output",
     .summary = "Gives the milliseconds that fields have left."},
    {"hexpiretime", hexpiretime_command, -5, READS_TTL,
     .summary = "Gives the Unix times at which fields expire."},
    {"hpexpiretime", hpexpiretime_command, -5, READS_TTL,
     .summary = "Gives the Unix times, in milliseconds, at which fields expire."},
    {"hgetex", hgetex_command, -5, UPDATES(KEY_ACCESS),
     .syntax = "key [" TIMES "|PERSIST] " FIELD_LIST,
     .summary = "Reads fields of a hash, and sets or removes their TTLs."},
    {"hsetex", hsetex_command, -6, CMD_DENYOOM | UPDATES(0),
     .syntax = "key [NX|XX] [FNX|FXX] [" TIMES "|KEEPTTL] "
               "FIELDS numfields field value [field value ...]",
     .summary = "Sets fields of a hash with a TTL, all of them or none."},
};
COMMAND_FAMILY(hash_expiry_commands, "hash", CATEGORY_HASH)
