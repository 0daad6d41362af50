#include "protocol/number.h"
#include "server/base/text.h"
#include "server/config/config.h"
#include "server/config/directive.h"
#include "server/config/snapshot_settings.h"

struct snapshot_settings snapshot_settings;

static bool next_number(struct bytes *text, int64_t *number)
{
    struct bytes word;
    return text_next_word(text, &word) && number_parse_integer(word, number);
}

static bool parse_rules(struct value_parse *parse)
{
    struct bytes rest = parse->input;
    for (size_t left = text_count_words(rest); left > 0; left -= 2) {
        int64_t seconds, changes;
        if (!next_number(&rest, &seconds) || !next_number(&rest, &changes) || seconds < 1 ||
            changes < 0)
            return value_refuse(parse, "Invalid save parameters");
    }
    for (struct bytes word; text_next_word(&parse->input, &word);)
        text_append_word(&parse->text, word);
    return true;
}

static const struct value_type rules = {"pairs of seconds and changes, or \"\"", parse_rules,
                                        .many_words = true, .accumulates = true};

static void publish_rules(const struct value *value)
{
    snapshot_settings.has_save_rules = value->text.length > 0;
}

bool settings_save_is_due(int64_t seconds, int64_t changes)
{
    struct buffer text = {0};
    config_format("save", &text);
    struct bytes rest = buffer_bytes(&text);
    bool due = false;
    for (int64_t after, fewest; !due && next_number(&rest, &after) && next_number(&rest, &fewest);)
        due = seconds >= after && changes >= fewest;
    buffer_release(&text);
    return due;
}

static const char *const shutdown_options[] = {"default", "save", "nosave", "now", "force", NULL};

const struct directive snapshot_directives[] = {
    {"save", "", CUSTOM(rules), PUBLISHED_BY(publish_rules), IN_REDIS("3600 1 300 100 60 10000"),
     HELP("Write a snapshot after so many seconds, if there were so many changes.")},
    {"dbfilename", "dump.rdb", FILE_NAME, READ_BY_NAME, PROTECTED,
     HELP("The snapshot's name, in dir.")},
    {"rdbcompression", "yes", BOOLEAN, STORED_IN(snapshot_settings.rdbcompression),
     HELP("Compress long strings in snapshots.")},
    {"rdbchecksum", "yes", BOOLEAN, STORED_IN(snapshot_settings.rdbchecksum),
     HELP("Write and verify a snapshot's checksum.")},
    {"rdb-skip-unsupported", "no", BOOLEAN, STORED_IN(snapshot_settings.skips_unsupported),
     HELP("Load a snapshot without the keys that this server cannot hold.")},
    {"stop-writes-on-bgsave-error", "yes", BOOLEAN,
     STORED_IN(snapshot_settings.stop_writes_on_bgsave_error),
     HELP("Refuse writes while save rules are set and the last snapshot failed.")},
    {"shutdown-on-sigint", "default", ANY_OF(shutdown_options),
     STORED_IN(snapshot_settings.shutdown_on_sigint),
     HELP("The options of SHUTDOWN that SIGINT stands for.")},
    {"shutdown-on-sigterm", "default", ANY_OF(shutdown_options),
     STORED_IN(snapshot_settings.shutdown_on_sigterm),
     HELP("The options of SHUTDOWN that SIGTERM stands for.")},
    {"shutdown-timeout", "10", INTEGER(0, INT32_MAX), STORED_IN(snapshot_settings.shutdown_timeout),
     HELP("Seconds for which a shutdown waits for replicas that are behind.")},
    {"rdb-save-incremental-fsync", "yes", BOOLEAN, NO_EFFECT},
    {"sanitize-dump-payload", "no", ONE_OF(CHOICES("no", "yes", "clients")), NO_EFFECT},
    {"key-load-delay", "0", INTEGER(INT32_MIN, INT32_MAX),
     STORED_IN(snapshot_settings.key_load_delay), HIDDEN,
     HELP("For tests: microseconds to wait after loading each key.")},
    {"rdb-key-save-delay", "0", INTEGER(INT32_MIN, INT32_MAX),
     STORED_IN(snapshot_settings.key_save_delay), HIDDEN,
     HELP("Microseconds to sleep after saving each key, for tests.")},
    {"loading-process-events-interval-bytes", "2097152", INTEGER(1024, INT32_MAX), NO_EFFECT,
     HIDDEN},
    {0},
};
