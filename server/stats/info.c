#include "server/stats/info.h"

#include <assert.h>
#include <ctype.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>

#include "server/base/counters.h"

enum {
    MAX_WRITERS = 16,
    MAX_RESETS = 16,
    NAME_SIZE = 64,
    VALUE_SIZE = PATH_MAX
};

static struct section {
    const char *title;
    bool only_on_request;
    size_t writer_count;
    void (*writers[MAX_WRITERS])(struct info *);
} sections[INFO_SECTION_COUNT] = {
    [INFO_SERVER] = {.title = "Server"},
    [INFO_CLIENTS] = {.title = "Clients"},
    [INFO_MEMORY] = {.title = "Memory"},
    [INFO_PERSISTENCE] = {.title = "Persistence"},
    [INFO_STATS] = {.title = "Stats"},
    [INFO_EVICTION] = {.title = "Eviction"},
    [INFO_ADVISOR] = {.title = "Advisor"},
    [INFO_PREFIXES] = {.title = "Prefixes", .only_on_request = true},
    [INFO_REPLICATION] = {.title = "Replication"},
    [INFO_CPU] = {.title = "CPU"},
    [INFO_MODULES] = {.title = "Modules"},
    [INFO_COMMANDSTATS] = {.title = "Commandstats", .only_on_request = true},
    [INFO_ERRORSTATS] = {.title = "Errorstats"},
    [INFO_LATENCYSTATS] = {.title = "Latencystats", .only_on_request = true},
    [INFO_CLUSTER] = {.title = "Cluster"},
    [INFO_KEYSPACE] = {.title = "Keyspace"},
};

static void (*resets[MAX_RESETS])(void);
static size_t reset_count;

void info_register(enum info_section section, void (*write)(struct info *))
{
    assert(sections[section].writer_count < MAX_WRITERS);
    sections[section].writers[sections[section].writer_count++] = write;
}

void info_register_reset(void (*reset)(void))
{
    assert(reset_count < MAX_RESETS);
    resets[reset_count++] = reset;
}

void info_reset_statistics(void)
{
    counters_reset();
    for (size_t i = 0; i < reset_count; i++)
        resets[i]();
}

static void emit(struct info *info, struct info_field field)
{
    assert(isalnum((unsigned char)field.help[0])); /* neither empty nor a format */
    info->field(info, &field);
    info->row_cells += info->row_prefix != NULL;
}

__attribute__((format(printf, 2, 0))) static void format_line(char line[VALUE_SIZE],
                                                              const char *format, va_list arguments)
{
    vsnprintf(line, VALUE_SIZE, format, arguments);
    for (char *line_break = line; (line_break = strpbrk(line_break, "\r\n"));)
        *line_break = ' ';
}

void info_text(struct info *info, const char *name, const char *help, const char *format, ...)
{
    char value[VALUE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    format_line(value, format, arguments);
    va_end(arguments);
    emit(info, (struct info_field){name, help, INFO_TEXT, .value = value});
}

void info_category(struct info *info, const char *name, const char *help, const char *category,
                   const char *format, ...)
{
    char details[VALUE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    format_line(details, format, arguments);
    va_end(arguments);
    emit(info, (struct info_field){name, help, INFO_TEXT, category, details});
}

static void emit_integer(struct info *info, const char *name, const char *help, enum info_kind kind,
                         int64_t value)
{
    char text[NAME_SIZE];
    snprintf(text, sizeof text, "%" PRId64, value);
    emit(info, (struct info_field){name, help, kind, .value = text});
}

void info_gauge(struct info *info, const char *name, const char *help, int64_t value)
{
    emit_integer(info, name, help, INFO_GAUGE, value);
}

void info_counter(struct info *info, const char *name, const char *help, int64_t value)
{
    emit_integer(info, name, help, INFO_COUNTER, value);
}

void info_decimal(struct info *info, const char *name, const char *help, double value, int places)
{
    char text[NAME_SIZE];
    snprintf(text, sizeof text, "%.*f", places, value);
    emit(info, (struct info_field){name, help, INFO_GAUGE, .value = text});
}

void info_bytes(struct info *info, const char *name, const char *help, size_t bytes)
{
    info_gauge(info, name, help, (int64_t)bytes);
    char human_name[NAME_SIZE];
    snprintf(human_name, sizeof human_name, "%s_human", name);
    const char *unit = "BKMGTP";
    double amount = (double)bytes;
    for (; amount >= 1024 && unit[1]; unit++)
        amount /= 1024;
    info_text(info, human_name, help, "%.*f%c", *unit == 'B' ? 0 : 2, amount, *unit);
}

void info_begin_row(struct info *info, const char *prefix, const char *label)
{
    info->row_prefix = prefix;
    info->row_label = label;
}

void info_begin_named_row(struct info *info, const char *prefix, const char *label,
                          const char *name)
{
    info_begin_row(info, prefix, label);
    info->row_name = name;
}

void info_end_row(struct info *info)
{
    info->row_prefix = info->row_label = info->row_name = NULL;
    info->row_cells = 0;
}

void info_write_section(struct info *info, enum info_section section)
{
    for (size_t i = 0; i < sections[section].writer_count; i++)
        sections[section].writers[i](info);
}

struct text_info {
    struct info info;
    struct buffer *text;
};

/* Each field ends the line before it, which lets a row's cells carry that line on. */
static void write_text_field(struct info *info, const struct info_field *field)
{
    const char *name = field->name, *value = field->value;
    struct buffer *text = CONTAINER_OF(info, struct text_info, info)->text;
    if (!info->row_prefix)
        buffer_printf(text, "\r\n%s:%s", name, value);
    else if (info->row_cells == 0 && info->row_name)
        buffer_printf(text, "\r\n%s%s:name=%s,%s=%s", info->row_prefix, info->row_label,
                      info->row_name, name, value);
    else if (info->row_cells == 0)
        buffer_printf(text, "\r\n%s%s:%s=%s", info->row_prefix, info->row_label, name, value);
    else
        buffer_printf(text, ",%s=%s", name, value);
    if (field->details)
        buffer_printf(text, "; %s", field->details);
}

static bool is_wanted(const struct section *section, const struct bytes *names, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (bytes_is(names[i], section->title) || bytes_is(names[i], "all") ||
            bytes_is(names[i], "everything") ||
            (bytes_is(names[i], "default") && !section->only_on_request))
            return true;
    return count == 0 && !section->only_on_request;
}

void info_render(struct buffer *text, const struct bytes *names, size_t count,
                 const struct info_reader *reader)
{
    struct text_info out = {{.field = write_text_field, .reader = reader}, text};
    for (enum info_section section = 0; section < INFO_SECTION_COUNT; section++) {
        if (!is_wanted(&sections[section], names, count))
            continue;
        buffer_printf(text, "%s# %s", text->length ? "\r\n" : "", sections[section].title);
        info_write_section(&out.info, section);
        buffer_printf(text, "\r\n");
    }
}
