#include "server/advisor/prefix_report.h"

#include <math.h>
#include <stdio.h>

#include "server/base/clock.h"
#include "server/store/prefixes/census.h"
#include "server/store/prefixes/discovery.h"
#include "server/store/prefixes/prefixes.h"

enum {
    MOST_NAMED = 3
};

/* A smaller share of the memory or the misses is not worth naming. */
static const double LEAST_SHARE = 0.05;

/* Clients take INFO apart at commas and equals signs, and shells and redis-cli mind quotes. */
static void escape(struct bytes text, char escaped[ESCAPED_PREFIX_SIZE])
{
    for (size_t i = 0; i < text.length; i++) {
        unsigned char byte = (unsigned char)text.data[i];
        if (byte > ' ' && byte <= '~' && !strchr(",=\"'\\", byte))
            *escaped++ = (char)byte;
        else
            escaped += snprintf(escaped, sizeof "\\xff", "\\x%02x", byte);
    }
    *escaped = '\0';
}

void prefix_report_take(struct prefix_report *report, const struct advisor_report *advisor,
                        const struct info_reader *reader)
{
    struct census census;
    discovery_catch_up();
    census_take(&census);
    *report = (struct prefix_report){.sample_rate = census.sample_rate};
    for (unsigned turn = 1; turn <= POLICY_PREFIXES; turn++) {
        unsigned number = turn % POLICY_PREFIXES; /* the other keys come last */
        const struct prefix *prefix = &census.prefixes.by_number[number];
        struct bytes text = prefix_bytes(&prefix->text);
        if (number != PREFIX_OTHER && text.length == 0)
            continue;
        struct prefix_row row = {number,
                                 .keys = census.keys[number],
                                 .bytes = census.bytes[number],
                                 .hits = prefix_total(number, PREFIX_HIT),
                                 .misses = prefix_total(number, PREFIX_MISS),
                                 .evictions = prefix_total(number, PREFIX_EVICTION)};
        escape(text, row.name);
        if (advisor->is_on && advisor->fates[number].serial == prefix->serial)
            row.fates = advisor->fates[number];
        report->bytes += row.bytes;
        report->misses += (double)row.misses;
        if (number == PREFIX_OTHER || reader->may_see_prefix(reader->context, text))
            report->rows[report->count++] = row;
    }
}

/* INFO */

static void write_row(struct info *info, const struct prefix_row *row)
{
    char number[sizeof "4294967295"];
    snprintf(number, sizeof number, "%u", row->number);
    if (row->number == PREFIX_OTHER)
        info_begin_row(info, "prefix_", "other");
    else
        info_begin_named_row(info, "prefix_", number, row->name);
    info_gauge(info, "keys", "Estimated keys with this prefix.", llround(row->keys));
    info_gauge(info, "bytes", "Estimated bytes that those keys take.", llround(row->bytes));
    info_counter(info, "hits", "Estimated reads that found such a key.", row->hits);
    info_counter(info, "misses", "Reads that did not find such a key.", row->misses);
    info_counter(info, "evictions", "Such keys that were evicted.", row->evictions);
    if (row->fates.evicted > 0)
        info_decimal(info, "evicted_unread_share",
                     "Estimated share of those evictions that were of keys never read.",
                     row->fates.never_read / row->fates.evicted, 4);
    info_end_row(info);
}

static void write_prefixes(struct info *info)
{
    struct advisor_report advisor;
    struct prefix_report report;
    advisor_read_report(&advisor);
    prefix_report_take(&report, &advisor, info->reader);
    info_text(info, "prefix_figures", "What kind of figures the prefixes have.", "estimates");
    info_decimal(info, "prefix_sample_rate",
                 "Share of the keys behind the prefixes' keys and bytes.", report.sample_rate, 6);
    for (size_t i = 0; i < report.count; i++)
        write_row(info, &report.rows[i]);
}
INFO_FIELDS(INFO_PREFIXES, write_prefixes)
INFO_ON_RESET(prefixes_reset_counts)

/* MEMORY DOCTOR */

static void name_the_largest(const struct prefix_report *report, double shares[POLICY_PREFIXES],
                             const char *opening, struct buffer *text)
{
    int named = 0;
    for (; named < MOST_NAMED; named++) {
        size_t best = 0;
        for (size_t i = 1; i < report->count; i++)
            best = shares[i] > shares[best] ? i : best;
        if (shares[best] < LEAST_SHARE)
            break;
        const struct prefix_row *row = &report->rows[best];
        buffer_printf(
            text, row->number == PREFIX_OTHER ? "%s %sother keys (%.0f%%)" : "%s \"%s\" (%.0f%%)",
            named ? "," : opening, row->name, 100 * shares[best]);
        shares[best] = 0;
    }
    if (named)
        buffer_printf(text, ".\n");
}

/* A glob that matches the name. Its escapes are those that redis-cli reads within double quotes. */
static void append_as_pattern(struct bytes name, struct buffer *text)
{
    while (name.length > 0) {
        if (bytes_drop_prefix(&name, "\\x20")) { /* a space would end the pattern */
            buffer_printf(text, "?");
        } else if (bytes_drop_prefix(&name, "\\x5c")) {
            buffer_printf(text, "\\x5c\\x5c");
        } else {
            buffer_printf(text, strchr("*?[", *name.data) ? "[%c]" : "%c", *name.data);
            name = bytes_after(name, 1);
        }
    }
}

static void warn_of_loss(const struct prefix_row *row, struct buffer *text)
{
    if (row->number == PREFIX_OTHER)
        buffer_printf(text, "Warning: keys with no common prefix");
    else
        buffer_printf(text, "Warning: keys that begin with \"%s\"", row->name);
    buffer_printf(text,
                  " are evicted and then asked for, and %.0f%% of those are not written again.\n"
                  "If they are sessions, jobs or tokens, raise the limit or add ",
                  100 * (1 - row->fates.refilled / row->fates.asked_for));
    if (row->number == PREFIX_OTHER) {
        buffer_printf(text, "them");
    } else {
        buffer_printf(text, "\"");
        append_as_pattern(bytes_of(row->name), text);
        buffer_printf(text, "*\"");
    }
    buffer_printf(text, " to never-evict.\n");
}

void prefix_report_explain(const struct prefix_report *report, struct buffer *text)
{
    double memory[POLICY_PREFIXES] = {0}, misses[POLICY_PREFIXES] = {0};
    for (size_t i = 0; i < report->count; i++) {
        memory[i] = info_ratio(report->rows[i].bytes, report->bytes);
        misses[i] = info_ratio((double)report->rows[i].misses, report->misses);
    }
    if (report->count > 1) {
        name_the_largest(report, memory, "By prefix, the most memory goes to", text);
        name_the_largest(report, misses, "The most misses are for", text);
    }
    for (size_t i = 0; i < report->count; i++)
        if (fates_show_loss(&report->rows[i].fates, clock_now()))
            warn_of_loss(&report->rows[i], text);
}
