#include "protocol/number.h"
#include "server/base/text.h"
#include "server/config/config.h"
#include "server/config/directive.h"
#include "server/config/monitoring_settings.h"

struct monitoring_settings monitoring_settings;

static bool parse_percentiles(struct value_parse *parse)
{
    const char *name = parse->directive->name;
    if (text_count_words(parse->input) > MAX_LATENCY_PERCENTILES)
        return value_refuse(parse, "%s takes at most %d parameters", name, MAX_LATENCY_PERCENTILES);
    for (struct bytes word; text_next_word(&parse->input, &word);) {
        double percentile;
        if (!number_parse_double(word, &percentile))
            return value_refuse(parse, "Invalid %s parameters", name);
        if (percentile < 0 || percentile > 100)
            return value_refuse(parse, "%s parameters should sit between [0.0,100.0]", name);
        buffer_printf(&parse->text, "%s%.8g", parse->text.length ? " " : "", percentile);
    }
    return true;
}

static const struct value_type percentile_list = {"numbers from 0 to 100", parse_percentiles,
                                                  .many_words = true};

size_t settings_latency_percentiles(double percentiles[MAX_LATENCY_PERCENTILES])
{
    struct buffer text = {0};
    config_format("latency-tracking-info-percentiles", &text);
    size_t count = 0;
    for (struct bytes rest = buffer_bytes(&text), word; text_next_word(&rest, &word);)
        count += number_parse_double(word, &percentiles[count]);
    buffer_release(&text);
    return count;
}

static bool parse_zone(struct value_parse *parse)
{
    for (size_t i = 0; i < parse->input.length; i++)
        if ((unsigned char)parse->input.data[i] < ' ')
            return value_refuse(parse, "argument must not contain a control character");
    buffer_append(&parse->text, parse->input);
    return true;
}

static const struct value_type zone_name = {"one line of text", .parse = parse_zone};

const struct directive monitoring_directives[] = {
    {"slowlog-log-slower-than", "10000", INTEGER(-1, INT64_MAX),
     STORED_IN(monitoring_settings.slowlog_log_slower_than),
     ALIAS("commandlog-execution-slower-than"),
     HELP("The microseconds from which a command enters SLOWLOG; -1 for never.")},
    {"slowlog-max-len", "128", INTEGER(0, INT64_MAX),
     STORED_IN(monitoring_settings.slowlog_max_len), ALIAS("commandlog-slow-execution-max-len"),
     HELP("How many commands SLOWLOG keeps.")},
    {"slowlog-entry-max-argc", "32", INTEGER(2, INT32_MAX),
     STORED_IN(monitoring_settings.slowlog_entry_max_argc),
     HELP("How many of a command's words SLOWLOG keeps.")},
    {"slowlog-entry-max-string-len", "128", SIZE(1, INT64_MAX),
     STORED_IN(monitoring_settings.slowlog_entry_max_string_len),
     HELP("How much of each word SLOWLOG keeps.")},
    {"latency-monitor-threshold", "0", INTEGER(0, INT64_MAX),
     STORED_IN(monitoring_settings.latency_monitor_threshold),
     HELP("The milliseconds from which LATENCY records an event; 0 for never.")},
    {"latency-tracking", "yes", BOOLEAN, STORED_IN(monitoring_settings.latency_tracking),
     HELP("Keep a histogram of each command's latency.")},
    {"latency-tracking-info-percentiles", "50 99 99.9", CUSTOM(percentile_list), READ_BY_NAME,
     HELP("The percentiles that INFO latencystats shows.")},
    {"metrics-port", "0", INTEGER(0, 65535), STORED_IN(monitoring_settings.metrics_port),
     HELP("The port that serves /metrics to Prometheus; 0 for none.")},
    {"metrics-prefixes", "no", BOOLEAN, STORED_IN(monitoring_settings.metrics_prefixes),
     HELP("Whether /metrics, which needs no login, shows the prefixes of keys.")},
    {"availability-zone", "", CUSTOM(zone_name), READ_BY_NAME, HELP("A place for INFO to name.")},
    {0},
};
