/* The configuration: a file, the command line and CONFIG, all driven by one table of directives. */
#pragma once

#include "protocol/buffer.h"

/*
 * Reads `lazycache-server [FILE] [--directive value ...]`. Exits after --help, --version and
 * --check-config, and with a message that names the place if anything is wrong.
 */
void config_load(int argc, char **argv);
/* Logs, once, the directives that were set and have no effect here. */
void config_log_unused(void);
/* The absolute path of the file that was loaded, or "". */
const char *config_file_path(void);

/* Appends the directive's value as CONFIG GET shows it. The name must exist. */
void config_format(const char *name, struct buffer *value);

/*
 * Has CONFIG SET call `apply` after it changes the directive: once, however many of the watcher's
 * directives changed. If that returns a reason, the old values return and it is called again.
 */
void config_watch(const char *name, const char *(*apply)(void));
