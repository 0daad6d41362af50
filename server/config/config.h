/* The configuration: a file, the command line and CONFIG, all driven by one table of directives. */
#pragma once

#include "protocol/buffer.h"

#define CONFIG_COMMAND_LINE "command line"

/* Adds a line to a list of errors. */
void config_add_error(struct buffer *errors, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/*
 * Has config_load() call `open` once the values are in force, even for --check-config: for what
 * only another part can validate. If it returns false, `error` is shown and the server exits.
 */
void config_on_load(bool (*open)(struct buffer *error));
/* The same, but only for --check-config: for what a start finds out later, by doing it. */
void config_on_check(bool (*check)(struct buffer *error));

/*
 * Reads `lazycache-server [FILE] [--directive value ...]`. Exits after --help, --version and
 * --check-config, and with a message that names the place for each thing that is wrong.
 */
void config_load(int argc, char **argv);
/* Logs the main settings, and those that have no effect here. Call before other threads start. */
void config_log_summary(void);
/* The absolute path of the file that was loaded, or "". */
const char *config_file_path(void);

/* Appends the directive's value as CONFIG GET shows it. The name must exist. */
void config_format(const char *name, struct buffer *value);
/* A text's value, to be freed with memory_free(). */
char *config_text(const char *name);

/*
 * Has CONFIG SET call `apply` after it changes the directive: once, however many of the watcher's
 * directives changed. If that returns a reason, the old values return and it is called again.
 */
void config_watch(const char *name, const char *(*apply)(void));

/* CONFIG GET: visits each name that a pattern matches, once. No lock is held during a visit. */
void config_get(const struct bytes *patterns, size_t count,
                void (*visit)(void *context, struct bytes name, struct bytes value), void *context);
/*
 * CONFIG SET: `pairs` holds a name and a value, `count` times over. All apply or none do, and then
 * `error` gets what follows "ERR " in the reply. It waits for the watchers of other calls, so the
 * caller must hold no lock that a watcher takes.
 */
bool config_set(const struct bytes *pairs, size_t count, bool client_is_local,
                struct buffer *error);
/* For a command that changes an immutable directive to a valid value. It waits likewise. */
void config_amend(const char *name, struct bytes value);
/* CONFIG REWRITE. It waits, and reports an error, as config_set() does. */
bool config_rewrite(struct buffer *error);
/* Whether the directive's value must stay out of logs. Any name may be asked about. */
bool config_is_sensitive(struct bytes name);

/* One use of a directive that may be given many times, such as `user`. */
struct config_line {
    struct config_line *next;
    char *place; /* to begin a message with */
    size_t count;
    struct bytes words[]; /* those after the name; each has a NUL after it */
};

/* In the order given, or NULL. They never change once loaded. */
const struct config_line *config_lines(const char *name);
/*
 * Has CONFIG REWRITE keep such a directive up to date; there can be one. `are_stale` is given the
 * file's lines. It writes the lines that should be there, unquoted, and returns whether they
 * differ.
 */
void config_rewrite_lines(const char *name,
                          bool (*are_stale)(const struct config_line *saved, struct buffer *lines));
