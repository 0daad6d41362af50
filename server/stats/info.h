/* INFO. Each part of the server declares its own fields, once, for every way of exporting them. */
#pragma once

#include <stdint.h>

#include "protocol/buffer.h"

enum info_section {
    INFO_SERVER,
    INFO_CLIENTS,
    INFO_MEMORY,
    INFO_PERSISTENCE,
    INFO_STATS,
    INFO_EVICTION,
    INFO_ADVISOR,
    INFO_PREFIXES,
    INFO_REPLICATION,
    INFO_CPU,
    INFO_MODULES,
    INFO_COMMANDSTATS,
    INFO_ERRORSTATS,
    INFO_LATENCYSTATS,
    INFO_CLUSTER,
    INFO_KEYSPACE,
    INFO_SECTION_COUNT
};

enum info_kind {
    INFO_TEXT,
    INFO_GAUGE,
    INFO_COUNTER
};

struct info_field {
    const char *name, *help;
    enum info_kind kind;
    const char *value;
    const char *details; /* what INFO adds to a category, or NULL */
};

/* Whoever asks. The prefixes of keys are users' text, so not everyone may see each of them. */
struct info_reader {
    bool (*may_see_prefix)(const void *context, struct bytes prefix);
    const void *context;
};

/* Where fields go. A row such as "db0:keys=1,expires=0" has a prefix, a label and cells. */
struct info {
    void (*field)(struct info *info, const struct info_field *field);
    const struct info_reader *reader;
    const char *row_prefix, *row_label; /* NULL outside a row */
    const char *row_name;               /* NULL unless the row has one beside its label */
    size_t row_cells;                   /* written so far */
};

/* Has `write` add its fields to the section. It runs inside a batch (txn.h), and must be quick. */
#define INFO_FIELDS(section, write) INFO_FIELDS_AT(200, section, write)
/* For fields that must open their section: redis-cli takes the first name that starts alike. */
#define INFO_LEADING_FIELDS(section, write) INFO_FIELDS_AT(199, section, write)
#define INFO_FIELDS_AT(order, section, write)                              \
    __attribute__((constructor(order))) static void register_##write(void) \
    {                                                                      \
        info_register(section, write);                                     \
    }

/* Has CONFIG RESETSTAT call `reset`. The counters of base/counters.h need none. */
#define INFO_ON_RESET(reset)                                        \
    __attribute__((constructor)) static void register_##reset(void) \
    {                                                               \
        info_register_reset(reset);                                 \
    }

void info_register(enum info_section section, void (*write)(struct info *));
void info_register_reset(void (*reset)(void));

/*
 * `help` is one sentence, for /metrics. A text becomes a label there, and each new value a new
 * series, so it must hold no figure that moves.
 */
void info_text(struct info *info, const char *name, const char *help, const char *format, ...)
    __attribute__((format(printf, 4, 5)));
/* "CATEGORY; DETAILS", of which only the category becomes a label. */
void info_category(struct info *info, const char *name, const char *help, const char *category,
                   const char *format, ...) __attribute__((format(printf, 5, 6)));
/* A gauge goes up and down. A counter only rises, until it is reset. */
void info_gauge(struct info *info, const char *name, const char *help, int64_t value);
void info_counter(struct info *info, const char *name, const char *help, int64_t value);
void info_decimal(struct info *info, const char *name, const char *help, double value, int places);
/* The gauge, and NAME_human as in "1.50M". */
void info_bytes(struct info *info, const char *name, const char *help, size_t bytes);
/* The fields in between become the row's cells. */
void info_begin_row(struct info *info, const char *prefix, const char *label);
/* For a name that could not be a label in INFO. It is the first cell there, and labels a metric. */
void info_begin_named_row(struct info *info, const char *prefix, const char *label,
                          const char *name);
void info_end_row(struct info *info);

static inline double info_ratio(double part, double whole)
{
    return whole > 0 ? part / whole : 0;
}

void info_write_section(struct info *info, enum info_section section);
/* INFO's reply, for the sections or groups of them that are named. Needs a batch. */
void info_render(struct buffer *text, const struct bytes *names, size_t count,
                 const struct info_reader *reader);
void info_reset_statistics(void);
