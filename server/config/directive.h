/*
 * What a directive is. Each is one row of a file in tables/:
 *
 *     {"name", "default", TYPE, EFFECT, FLAGS..., HELP("One line.")},
 *
 * EFFECT is STORED_IN, PUBLISHED_BY or READ_BY_NAME for a directive that the server acts on, and
 * conf/lazycache.conf must then explain it. Otherwise it is NO_EFFECT or REFUSED.
 */
#pragma once

#include <stdint.h>

#include "server/config/value_type.h"

#define BOOLEAN .type = (&value_boolean)
#define INTEGER(low, high) .type = (&value_integer), .min = (low), .max = (high)
#define OCTAL(high) .type = (&value_octal), .max = (high)
#define SIZE(low, high) .type = (&value_size), .min = (low), .max = (high)
/* A size, or a percentage of the memory that the process may use. Stored in bytes. */
#define SIZE_OR_SHARE .type = (&value_size_or_share), .max = INT64_MAX
/* One of the words, stored as its index. */
#define ONE_OF(words) .type = (&value_choice), .choices = (words)
/* Several of the words, stored as a bit for each. */
#define ANY_OF(words) .type = (&value_choices), .choices = (words)
#define CHOICES(...) ((const char *const[]){__VA_ARGS__, NULL})
#define TEXT .type = (&value_text)
#define FILE_NAME .type = (&value_file_name)
/* May be given many times, though not through CONFIG; config_lines() has each. */
#define LINES(fewest, most) .type = (&value_lines), .min = (fewest), .max = (most)
#define CUSTOM(value_type) .type = (&(value_type))

/* clang-format off */
#define STORED_IN(field)                         \
    .address = (void *)&(field),                 \
    .storage = _Generic(&(field),                \
        _Atomic bool *: STORAGE_ATOMIC_BOOL,     \
        _Atomic int *: STORAGE_ATOMIC_INT,       \
        _Atomic int64_t *: STORAGE_ATOMIC_INT64, \
        bool *: STORAGE_BOOL,                    \
        int *: STORAGE_INT,                      \
        int64_t *: STORAGE_INT64,                \
        const char **: STORAGE_TEXT)
/* clang-format on */
/* The function gets each new value. It must be brief, and must not read the configuration. */
#define PUBLISHED_BY(function) .storage = STORAGE_PUBLISHED, .publish = (function)
/* Its user calls config_format() or config_lines(). */
#define READ_BY_NAME .storage = STORAGE_BY_NAME
#define NO_EFFECT .storage = STORAGE_NONE
/* Any value but the default stops the start. */
#define REFUSED(reason) .refusal = (reason)

#define ALIAS(other_name) .alias = (other_name)
#define DEFAULT_FROM(function) .find_default = (function)
/* For a default that is not Redis's, of which --check-config then tells. */
#define IN_REDIS(text) .redis_default = (text)
#define HELP(text) .help = (text)
#define IMMUTABLE .immutable = true
/* CONFIG SET needs enable-protected-configs. */
#define PROTECTED .is_protected = true
/* It names a file that may have changed, so CONFIG SET calls its watchers even for the same value.
 */
#define REREAD .is_reread = true
/* CONFIG REWRITE removes its line once it is empty. Redis could not read an empty one. */
#define OMITTED_IF_EMPTY .is_omitted_if_empty = true
#define SENSITIVE .sensitive = true
/* CONFIG GET shows it only when asked by its exact name. */
#define HIDDEN .hidden = true

/* Each table ends with a row that has no name. */
extern const struct directive network_directives[], memory_directives[], key_directives[],
    compression_directives[], advisor_directives[], type_directives[], client_directives[],
    access_directives[], tls_directives[], snapshot_directives[], replication_directives[],
    cluster_directives[], monitoring_directives[], process_directives[], inert_directives[],
    newer_directives[];

struct directive_table {
    const char *title;
    const struct directive *rows;
};

/* Ends with a table that has no title. */
extern const struct directive_table directive_tables[];

/* The name or the alias, whichever `name` spells in any letter case; or NULL. */
const char *directive_spelling(const struct directive *directive, struct bytes name);
bool directive_has_effect(const struct directive *directive);
/* Whether any value is accepted, and ignored. */
bool directive_is_unused(const struct directive *directive);
bool directive_is_immutable(const struct directive *directive);
/* Whether CONFIG knows of it. */
bool directive_has_value(const struct directive *directive);
/* Appends the values that it accepts. */
void directive_describe(const struct directive *directive, struct buffer *text);

/* Hands a value to the code that acts on it. A text must last until it is replaced. */
void directive_store(const struct directive *directive, const struct value *value);
/* Reads a stored number, which the server may have adjusted. Returns false if there is none. */
bool directive_load(const struct directive *directive, int64_t *number);
