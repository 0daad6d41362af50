#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#include "protocol/number.h"
#include "server/base/log.h"
#include "server/base/text.h"
#include "server/config/directive.h"
#include "server/config/process_settings.h"

struct process_settings process_settings;

static const char *const log_levels[] = {
    [LOG_LEVEL_DEBUG] = "debug",     [LOG_LEVEL_VERBOSE] = "verbose", [LOG_LEVEL_NOTICE] = "notice",
    [LOG_LEVEL_WARNING] = "warning", [LOG_LEVEL_NOTHING] = "nothing", NULL};

const char *const supervisor_names[] = {[SUPERVISOR_UPSTART] = "upstart",
                                        [SUPERVISOR_SYSTEMD] = "systemd",
                                        [SUPERVISOR_AUTO] = "auto",
                                        [SUPERVISOR_NONE] = "no",
                                        NULL};

static const char *const syslog_facilities[] = {"user",   "local0", "local1", "local2", "local3",
                                                "local4", "local5", "local6", "local7", NULL};

static void publish_log_level(const struct value *value)
{
    log_set_level((enum log_level)value->number);
}

/* Remembered from the first call, which comes before `dir` is entered. */
static void starting_folder(struct buffer *text)
{
    static char folder[PATH_MAX];
    if (!*folder && !getcwd(folder, sizeof folder))
        memcpy(folder, ".", sizeof ".");
    buffer_append(text, bytes_of(folder));
}

/* Makes the path absolute. Whether the folder exists shows when it is entered. */
static bool parse_folder(struct value_parse *parse)
{
    struct buffer *path = &parse->text;
    if (!parse->input.length)
        return value_refuse(parse, "No such file or directory");
    if (parse->input.data[0] != '/' && parse->previous.length)
        buffer_printf(path, "%.*s/", BYTES_PRINTF(parse->previous));
    buffer_printf(path, "%.*s", BYTES_PRINTF(parse->input));

    char resolved[PATH_MAX];
    if (!path->failed && realpath(path->data, resolved)) {
        path->length = 0;
        buffer_append(path, bytes_of(resolved));
    }
    return true;
}

static const struct value_type folder = {"the path of a folder", .parse = parse_folder};

static bool parse_oom_scores(struct value_parse *parse)
{
    if (text_count_words(parse->input) != 3)
        return value_refuse(parse, "wrong number of arguments");
    for (struct bytes word; text_next_word(&parse->input, &word);) {
        int64_t score;
        if (!number_parse_integer(word, &score) || score < -2000 || score > 2000)
            return value_refuse(
                parse, "Invalid oom-score-adj-values, elements must be between -2000 and 2000.");
        text_append_word(&parse->text, word);
    }
    return true;
}

static const struct value_type oom_scores = {"three integers from -2000 to 2000", parse_oom_scores,
                                             .many_words = true};

const struct directive process_directives[] = {
    {"include", "", LINES(1, 1), READ_BY_NAME,
     HELP("Reads another file, or all that match a pattern, at this point.")},
    {"dir", NULL, CUSTOM(folder), READ_BY_NAME, PROTECTED, DEFAULT_FROM(starting_folder),
     HELP("The working folder; by default the one that the server starts in.")},
    {"loglevel", "notice", ONE_OF(log_levels), PUBLISHED_BY(publish_log_level),
     HELP("The least important messages to log.")},
    {"logfile", "", TEXT, STORED_IN(process_settings.logfile),
     HELP("The log's path; empty for standard output.")},
    {"hide-user-data-from-log", "no", BOOLEAN, STORED_IN(process_settings.hides_user_data),
     HELP("Keep the names of keys out of the log.")},
    {"daemonize", "no", BOOLEAN, STORED_IN(process_settings.daemonize),
     HELP("Run in the background.")},
    {"pidfile", "", TEXT, STORED_IN(process_settings.pidfile),
     HELP("A file that holds the process ID while the server runs.")},
    {"supervised", "no", ONE_OF(supervisor_names), STORED_IN(process_settings.supervised),
     HELP("The service manager to tell when the server is ready.")},
    {"syslog-enabled", "no", BOOLEAN, STORED_IN(process_settings.syslog_enabled),
     HELP("Copy the log to syslog.")},
    {"syslog-ident", "redis", TEXT, STORED_IN(process_settings.syslog_ident),
     HELP("The name that syslog is given.")},
    {"syslog-facility", "local0", ONE_OF(syslog_facilities),
     STORED_IN(process_settings.syslog_facility), HELP("The facility that syslog is given.")},
    {"disable-thp", "yes", BOOLEAN, STORED_IN(process_settings.disable_thp),
     HELP("Keep transparent huge pages from the process.")},
    {"crash-log-enabled", "yes", BOOLEAN, STORED_IN(process_settings.crash_log_enabled),
     HELP("After a crash, log the version, the command and a backtrace.")},
    {"always-show-logo", "no", BOOLEAN, NO_EFFECT, IMMUTABLE},
    {"set-proc-title", "yes", BOOLEAN, NO_EFFECT, IMMUTABLE},
    {"proc-title-template", "{title} {listen-addr} {server-mode}", TEXT, NO_EFFECT},
    {"crash-memcheck-enabled", "yes", BOOLEAN, NO_EFFECT},
    {"ignore-warnings", "", TEXT, NO_EFFECT},
    {"oom-score-adj", "no", ONE_OF(CHOICES("no", "yes", "relative", "absolute")), NO_EFFECT},
    {"oom-score-adj-values", "0 200 800", CUSTOM(oom_scores), NO_EFFECT},
    {"server_cpulist", "", TEXT, NO_EFFECT, IMMUTABLE, ALIAS("server-cpulist")},
    {"bio_cpulist", "", TEXT, NO_EFFECT, IMMUTABLE, ALIAS("bio-cpulist")},
    {"bgsave_cpulist", "", TEXT, NO_EFFECT, IMMUTABLE, ALIAS("bgsave-cpulist")},
    {"use-exit-on-panic", "no", BOOLEAN, NO_EFFECT, HIDDEN},
    {"watchdog-period", "0", INTEGER(0, INT32_MAX), NO_EFFECT, HIDDEN},
    {0},
};
