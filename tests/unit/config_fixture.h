/* Shorthand for the configuration's tests. Texts last until the case ends. */
#pragma once

#include "server/config/config.h"
#include "tests/support/test.h"

#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Writes a scratch file, with any folders that it needs, and returns its path. */
char *fixture_write_bytes(const char *name, struct bytes contents);
char *fixture_write(const char *name, const char *text);

/* Puts every default in force, with none of config_load()'s other effects. */
void fixture_load_defaults(void);
/* Calls config_load() with the arguments. */
void fixture_load(const char *const *arguments);
/* Loads a file of this text, and returns its path. */
char *fixture_load_text(const char *text);
/* Calls config_load() in a child, which must end with this status. Returns what it printed. */
char *fixture_run(int status, const char *const *arguments);

char *fixture_text(struct buffer *buffer);
char *fixture_value(const char *name);
/* CONFIG GET, as a line of NAME=VALUE for each. */
char *fixture_get(const char *const *patterns);
/* These return "OK" or the error. */
const char *fixture_set(const char *const *pairs);
const char *fixture_rewrite(void);
