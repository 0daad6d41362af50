/* The command line, and the first effects of the configuration that it names. */
#include <assert.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "server/base/text.h"
#include "server/config/help.h"
#include "server/config/lookalike.h"
#include "server/config/paths.h"
#include "server/config/reader.h"
#include "server/config/running.h"
#include "server/config/summary.h"

#define PREFIX "lazycache-server: "

struct command_line {
    const char *file;
    bool reads_input, only_checks;
    struct buffer options; /* as lines of a file */
};

enum {
    MAX_OPENERS = 16
};

static char file_path[PATH_MAX];
static struct profile *loaded;
static struct opener {
    bool (*run)(struct buffer *error);
    bool is_only_a_check;
} openers[MAX_OPENERS];
static size_t opener_count;

/* The log is not open yet, and whoever started the server is watching standard error. */
__attribute__((format(printf, 1, 2))) static _Noreturn void stop(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fputs(PREFIX, stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    _exit(EXIT_FAILURE);
}

static _Noreturn void finish(void)
{
    _exit(fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE);
}

static bool is(const char *argument, const char *text)
{
    return strcmp(argument, text) == 0;
}

static bool is_option(const char *argument)
{
    return strncmp(argument, "--", 2) == 0;
}

static void add_word(struct buffer *line, const char *word)
{
    buffer_printf(line, " ");
    reader_quote(line, bytes_of(word));
}

/* Turns `--name value...`, `--name=value` or "--name value" into a line; returns what follows. */
static char **take_option(char **at, char **end, struct buffer *line)
{
    const char *option = *at++ + 2, *after_name = option + strcspn(option, "= \t");
    reader_quote(line, (struct bytes){option, (size_t)(after_name - option)});
    if (*after_name == '=')
        add_word(line, after_name + 1);
    else if (*after_name)
        buffer_printf(line, "%s", after_name);
    else if (strcasecmp(option, "save") == 0 && (at == end || is_option(*at)))
        add_word(line, "");
    else if (at < end)
        add_word(line, *at++); /* even if it looks like an option: a password may */

    while (at < end && !is_option(*at) && !is(*at, "-"))
        add_word(line, *at++);
    buffer_printf(line, "\n");
    return at;
}

static struct command_line parse_command_line(char **at, char **end)
{
    struct command_line command = {0};
    while (at < end) {
        const struct lookalike *lookalike = lookalike_in(bytes_of(*at));
        if (is(*at, "--help") || is(*at, "-h")) {
            help_print();
            finish();
        } else if (is(*at, "--help-directives")) {
            help_print_directives();
            finish();
        } else if (is(*at, "--version") || is(*at, "-v")) {
            help_print_version();
            finish();
        } else if (is(*at, "--check-config")) {
            command.only_checks = true;
        } else if (is(*at, "-")) {
            command.reads_input = true;
        } else if (is_option(*at)) {
            at = take_option(at, end, &command.options);
            continue;
        } else if (lookalike && access(*at, F_OK) != 0) {
            stop("an argument has %s: retype it", lookalike->name);
        } else if (**at != '-' && !command.file) {
            command.file = *at;
        } else {
            stop("unexpected argument '%s'; see --help", *at);
        }
        at++;
    }
    if (command.options.failed)
        stop("out of memory");
    return command;
}

static void stop_if_any(const struct buffer *errors)
{
    struct bytes rest = buffer_bytes(errors), line, ending;
    while (text_next_line(&rest, &line, &ending))
        fprintf(stderr, "%s%.*s\n", line.length && line.data[0] == ' ' ? "" : PREFIX,
                BYTES_PRINTF(line));
    if (errors->failed)
        stop("out of memory");
    if (errors->length)
        _exit(EXIT_FAILURE);
}

static struct profile *read_profile(const struct command_line *command, struct buffer *errors)
{
    struct profile *profile = profile_create();
    if (command->file)
        reader_read_file(profile, command->file, errors);
    if (command->reads_input)
        reader_read_file(profile, NULL, errors);
    struct bytes rest = buffer_bytes(&command->options), line, ending;
    while (text_next_line(&rest, &line, &ending))
        reader_read_option(profile, line, errors);
    return profile;
}

static void refuse(const struct directive *directive, const char *place, struct buffer *errors)
{
    config_add_error(errors, "%s: cannot honour %s: %s", place, directive->name,
                     directive->refusal);
}

/* Only the last value counts, so that an option can overrule a line that would be refused. */
static void check_refusals(const struct profile *profile, struct buffer *errors)
{
    for (size_t i = 0; i < profile->count; i++) {
        const struct profile_entry *entry = &profile->entries[i];
        if (!entry->place || !profile_refusal(entry->directive, &entry->value))
            continue;
        if (!entry->lines)
            refuse(entry->directive, entry->place, errors);
        for (const struct config_line *line = entry->lines; line; line = line->next)
            refuse(entry->directive, line->place, errors);
    }
}

/* Links are not followed, since whoever manages the file may point them elsewhere. */
static void remember_file(const char *file)
{
    char folder[PATH_MAX] = "";
    if (file[0] != '/' && !getcwd(folder, sizeof folder))
        stop("cannot find the current folder: %s", strerror(errno));
    if (snprintf(file_path, sizeof file_path, "%s%s%s", folder, *folder ? "/" : "", file) >=
        (int)sizeof file_path)
        stop("%s: %s", file, strerror(ENAMETOOLONG));
}

static void add_opener(struct opener opener)
{
    assert(opener_count < MAX_OPENERS);
    openers[opener_count++] = opener;
}

void config_on_load(bool (*open)(struct buffer *error))
{
    add_opener((struct opener){open, .is_only_a_check = false});
}

void config_on_check(bool (*check)(struct buffer *error))
{
    add_opener((struct opener){check, .is_only_a_check = true});
}

static void run_openers(bool only_checks, struct buffer *errors)
{
    for (size_t i = 0; i < opener_count; i++) {
        struct buffer error = {0};
        if ((only_checks || !openers[i].is_only_a_check) && !openers[i].run(&error))
            config_add_error(errors, "%.*s", BYTES_PRINTF(buffer_bytes(&error)));
        errors->failed |= error.failed;
        buffer_release(&error);
    }
}

void config_load(int argc, char **argv)
{
    struct command_line command = parse_command_line(argv + 1, argv + argc);
    struct buffer errors = {0};
    loaded = read_profile(&command, &errors);
    buffer_release(&command.options);
    check_refusals(loaded, &errors);
    if (command.file)
        remember_file(command.file);

    running_install(loaded);
    /* Other paths start from `dir`, so without it their errors would only mislead. */
    if (paths_open(loaded, command.only_checks, &errors))
        run_openers(command.only_checks, &errors);
    stop_if_any(&errors);
    if (command.only_checks) {
        summary_log_oddities(loaded);
        summary_print_defaults(loaded);
        puts("The configuration is valid.");
        finish();
    }
}

void config_log_summary(void)
{
    summary_log_settings(loaded);
    summary_log_oddities(loaded);
}

const char *config_file_path(void)
{
    return file_path;
}
