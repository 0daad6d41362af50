#include <inttypes.h>

#include "protocol/number.h"
#include "server/base/text.h"
#include "server/config/client_settings.h"
#include "server/config/directive.h"
#include "server/config/settings.h"

struct client_settings client_settings;

/* In the order of the bits of enum keyspace_event_class. */
static const char event_letters[] = "g$lshzxetdnKEm";

static bool parse_events(struct value_parse *parse)
{
    for (size_t i = 0; i < parse->input.length; i++) {
        const char *letter = strchr(event_letters, parse->input.data[i]);
        if (letter)
            parse->number |= (int64_t)1 << (letter - event_letters);
        else if (parse->input.data[i] == 'A')
            parse->number |= NOTIFY_ALL;
        else
            return value_refuse(parse, "Invalid event class character. Use 'Ag$lshzxeKEtmdn'.");
    }
    return true;
}

static void format_events(const struct directive *directive, int64_t events, struct buffer *text)
{
    (void)directive;
    if ((events & NOTIFY_ALL) == NOTIFY_ALL) {
        buffer_printf(text, "A");
        events &= ~NOTIFY_ALL;
    }
    for (size_t i = 0; event_letters[i]; i++)
        if (events >> i & 1)
            buffer_printf(text, "%c", event_letters[i]);
}

static const struct value_type events = {"letters from KEAg$lshzxetdnm", parse_events,
                                         .format = format_events};

static const char *const class_names[OUTPUT_CLASS_COUNT] = {"normal", "slave", "pubsub"};

struct limit {
    int64_t hard_bytes, soft_bytes, soft_seconds;
};

/* Overwrites the limits of the classes that `text` names. Returns NULL, or what is wrong. */
static const char *read_limits(struct bytes text, struct limit limits[OUTPUT_CLASS_COUNT])
{
    if (text_count_words(text) % 4)
        return "Wrong number of arguments in buffer limit configuration.";
    for (struct bytes name, hard, soft, seconds;
         text_next_word(&text, &name) && text_next_word(&text, &hard) &&
         text_next_word(&text, &soft) && text_next_word(&text, &seconds);) {
        struct limit *limit = bytes_is(name, "replica") ? &limits[OUTPUT_CLASS_REPLICA] : NULL;
        for (size_t i = 0; i < OUTPUT_CLASS_COUNT; i++)
            if (bytes_is(name, class_names[i]))
                limit = &limits[i];
        if (!limit)
            return "Invalid client class specified in buffer limit configuration.";
        if (!value_parse_size(hard, &limit->hard_bytes) ||
            !value_parse_size(soft, &limit->soft_bytes) ||
            !number_parse_integer(seconds, &limit->soft_seconds) || limit->soft_seconds < 0 ||
            limit->soft_seconds > INT32_MAX)
            return "Error in hard, soft or soft_seconds setting in buffer limit configuration.";
    }
    return NULL;
}

static bool parse_limits(struct value_parse *parse)
{
    struct limit limits[OUTPUT_CLASS_COUNT] = {0};
    read_limits(parse->previous, limits);
    const char *problem = read_limits(parse->input, limits);
    if (problem)
        return value_refuse(parse, "%s", problem);
    for (size_t i = 0; i < OUTPUT_CLASS_COUNT; i++) {
        text_append_word(&parse->text, bytes_of(class_names[i]));
        buffer_printf(&parse->text, " %" PRId64 " %" PRId64 " %" PRId64, limits[i].hard_bytes,
                      limits[i].soft_bytes, limits[i].soft_seconds);
    }
    return true;
}

static const struct value_type output_limits = {
    "normal, replica or pubsub, then a hard size, a soft size and seconds", parse_limits,
    .many_words = true};

static void publish_limits(const struct value *value)
{
    struct limit limits[OUTPUT_CLASS_COUNT] = {0};
    read_limits(value->text, limits);
    for (size_t i = 0; i < OUTPUT_CLASS_COUNT; i++) {
        client_settings.output_limits[i].hard_bytes = limits[i].hard_bytes;
        client_settings.output_limits[i].soft_bytes = limits[i].soft_bytes;
        client_settings.output_limits[i].soft_seconds = limits[i].soft_seconds;
    }
}

int64_t settings_maxmemory_clients(void)
{
    int64_t limit = client_settings.maxmemory_clients, whole = memory_settings.maxmemory;
    return limit >= 0 ? limit : whole / 100 * -limit + whole % 100 * -limit / 100;
}

const struct directive client_directives[] = {
    {"client-output-buffer-limit", "normal 0 0 0 replica 256mb 64mb 60 pubsub 32mb 8mb 60",
     CUSTOM(output_limits), PUBLISHED_BY(publish_limits),
     HELP("When to disconnect a client whose replies pile up.")},
    {"maxmemory-clients", "0", CUSTOM(value_size_or_percent),
     STORED_IN(client_settings.maxmemory_clients),
     HELP("The memory for all clients' buffers; 0 for no limit.")},
    {"notify-keyspace-events", "", CUSTOM(events),
     STORED_IN(client_settings.notify_keyspace_events),
     HELP("Which changes to keys are published.")},
    {"tracking-table-max-keys", "1000000", INTEGER(0, INT64_MAX),
     STORED_IN(client_settings.tracking_table_max_keys),
     HELP("The most keys remembered for client-side caching; 0 for no limit.")},
    {"busy-reply-threshold", "5000", INTEGER(0, INT64_MAX),
     STORED_IN(client_settings.busy_reply_threshold), ALIAS("lua-time-limit"),
     HELP("The milliseconds that a script may run before others are answered BUSY.")},
    {"script-memory-limit", "256mb", SIZE(1024 * 1024, INT32_MAX),
     STORED_IN(client_settings.script_memory_limit),
     HELP("The most memory for running scripts. Loaded scripts and libraries may take half as much "
          "again.")},
    {"lua-enable-deprecated-api", "no", BOOLEAN, NO_EFFECT, IMMUTABLE, HIDDEN},
    {0},
};
