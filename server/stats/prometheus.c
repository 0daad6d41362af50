/*
 * hits:1, a counter          lazycache_hits_total 1
 * role:master                lazycache_role_info{value="master"} 1
 * db0:keys=5                 lazycache_db_keys{name="0"} 5
 */
#include "server/stats/prometheus.h"

#include <ctype.h>

#include "protocol/glob.h"
#include "server/base/macros.h"
#include "server/base/memory.h"
#include "server/config/monitoring_settings.h"
#include "server/stats/info.h"

/* The format wants a metric's lines together, while INFO gives a row's cells together. */
struct family {
    char *name;
    struct buffer lines;
};

struct exposition {
    struct info info;
    struct family *families;
    size_t count;
};

static void append_name_part(struct buffer *name, const char *part)
{
    if (name->length && name->data[name->length - 1] != '_')
        buffer_append(name, bytes_of("_"));
    for (; *part; part++)
        buffer_append(name, (struct bytes){isalnum((unsigned char)*part) ? part : "_", 1});
}

static void append_label(struct buffer *labels, const char *name, const char *value)
{
    buffer_printf(labels, "%c%s=\"", labels->length ? ',' : '{', name);
    for (; *value; value++) {
        if (*value == '"' || *value == '\\')
            buffer_append(labels, bytes_of("\\"));
        buffer_append(labels, (struct bytes){isprint((unsigned char)*value) ? value : "?", 1});
    }
    buffer_append(labels, bytes_of("\""));
}

static struct family *family_named(struct exposition *all, struct bytes name,
                                   const struct info_field *field)
{
    for (size_t i = all->count; i-- > 0;)
        if (bytes_equal(name, bytes_of(all->families[i].name)))
            return &all->families[i];
    all->families = memory_resize(all->families, (all->count + 1) * sizeof *all->families);
    struct family *family = &all->families[all->count++];
    *family = (struct family){.name = memory_duplicate(name)};
    buffer_printf(&family->lines, "# HELP %s %s\n# TYPE %s %s\n", family->name, field->help,
                  family->name, field->kind == INFO_COUNTER ? "counter" : "gauge");
    return family;
}

/* A series that is given twice would spoil the whole scrape, so the second is left out. */
static void add_sample(struct family *family, struct bytes labels, const char *value)
{
    struct buffer *lines = &family->lines;
    size_t start = lines->length;
    buffer_printf(lines, "%s%.*s%s ", family->name, BYTES_PRINTF(labels), labels.length ? "}" : "");
    if (lines->failed)
        return;
    if (memmem(lines->data, start, lines->data + start - 1, lines->length - start + 1))
        lines->length = start;
    else
        buffer_printf(lines, "%s\n", value);
}

/* As labels, figures written for people would make a new series at every scrape. */
static bool restates_a_figure(const char *field)
{
    return glob_match(bytes_of("*_human"), bytes_of(field)) ||
           glob_match(bytes_of("*_perc"), bytes_of(field));
}

static void add_field(struct info *info, const struct info_field *field)
{
    enum info_kind kind = field->kind;
    if (kind == INFO_TEXT && restates_a_figure(field->name))
        return;
    struct buffer name = {0}, labels = {0};
    append_name_part(&name, "lazycache");
    if (info->row_prefix) {
        append_name_part(&name, info->row_prefix);
        append_label(&labels, "name", info->row_name ? info->row_name : info->row_label);
    }
    append_name_part(&name, field->name);
    if (kind != INFO_GAUGE)
        append_name_part(&name, kind == INFO_COUNTER ? "total" : "info");
    if (kind == INFO_TEXT)
        append_label(&labels, "value", field->value);

    struct family *family =
        family_named(CONTAINER_OF(info, struct exposition, info), buffer_bytes(&name), field);
    add_sample(family, buffer_bytes(&labels), kind == INFO_TEXT ? "1" : field->value);
    family->lines.failed |= name.failed || labels.failed;
    buffer_release(&name);
    buffer_release(&labels);
}

static bool sees_every_prefix(const void *context, struct bytes prefix)
{
    (void)context, (void)prefix;
    return true;
}

void prometheus_render(struct buffer *text)
{
    struct info_reader anyone = {.may_see_prefix = sees_every_prefix};
    struct exposition all = {.info = {.field = add_field, .reader = &anyone}};
    for (enum info_section section = 0; section < INFO_SECTION_COUNT; section++)
        if (section != INFO_PREFIXES || monitoring_settings.metrics_prefixes)
            info_write_section(&all.info, section);
    for (size_t i = 0; i < all.count; i++) {
        struct family *family = &all.families[i];
        buffer_append(text, buffer_bytes(&family->lines));
        text->failed |= family->lines.failed;
        buffer_release(&family->lines);
        memory_free(family->name);
    }
    memory_free(all.families);
}
