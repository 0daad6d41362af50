/*
 * CONFIG REWRITE reads the file as a restart would, and edits only the directives that would then
 * differ from those in force. Every other line stays as it was written.
 */
#include <errno.h>
#include <sys/stat.h>

#include "server/base/memory.h"
#include "server/base/text.h"
#include "server/config/reader.h"
#include "server/config/running.h"
#include "server/config/text_file.h"

#define HEADING "# Added by CONFIG REWRITE"

struct rewrite {
    struct profile *saved; /* what the file gives */
    bool *stale;           /* for each of its entries */
    struct bytes newline;
    bool has_heading;
    struct buffer text;
    struct buffer lines; /* for the directive below */
};

static struct {
    const char *name;
    bool (*are_stale)(const struct config_line *saved, struct buffer *lines);
} repeated;

void config_rewrite_lines(const char *name,
                          bool (*are_stale)(const struct config_line *saved, struct buffer *lines))
{
    repeated.name = name;
    repeated.are_stale = are_stale;
}

/* Returns NULL, or why the file cannot be brought up to date. */
static const char *find_stale_lines(struct rewrite *rewrite)
{
    const struct profile_entry *entry = profile_get(rewrite->saved, repeated.name);
    bool is_stale = repeated.are_stale(entry->lines, &rewrite->lines);
    rewrite->stale[entry - rewrite->saved->entries] = is_stale;
    rewrite->text.failed |= rewrite->lines.failed;
    return is_stale && entry->set_elsewhere
               ? "an included file defines users, and would undo the changes to them"
               : NULL;
}

static void find_stale(struct rewrite *rewrite)
{
    struct buffer value = {0};
    for (size_t i = 0; i < rewrite->saved->count; i++) {
        const struct profile_entry *entry = &rewrite->saved->entries[i];
        value.length = 0;
        running_format_for_file(entry->directive->name, &value);
        rewrite->stale[i] = !bytes_equal(buffer_bytes(&value), entry->value.text);
    }
    rewrite->text.failed |= value.failed;
    buffer_release(&value);
}

static void write_line(struct rewrite *rewrite, struct bytes line)
{
    buffer_append(&rewrite->text, line);
    buffer_append(&rewrite->text, rewrite->newline);
}

static void write_repeated(struct rewrite *rewrite)
{
    struct bytes rest = buffer_bytes(&rewrite->lines), line, ending, word;
    while (text_next_line(&rest, &line, &ending)) {
        for (const char *gap = ""; text_next_word(&line, &word); gap = " ") {
            buffer_printf(&rewrite->text, "%s", gap);
            reader_quote(&rewrite->text, word);
        }
        buffer_append(&rewrite->text, rewrite->newline);
    }
}

static void write_directive(struct rewrite *rewrite, const struct profile_entry *entry)
{
    if (!directive_has_value(entry->directive)) {
        write_repeated(rewrite);
        return;
    }
    const struct directive *directive = entry->directive;
    struct buffer value = {0}, *text = &rewrite->text;
    running_format_for_file(directive->name, &value);
    if (directive->is_omitted_if_empty && !value.length && !value.failed && !entry->set_elsewhere)
        return;
    if (directive->type->accumulates && entry->set_elsewhere && value.length) {
        buffer_printf(text, "%s", directive->name);
        write_line(rewrite, bytes_of(" \"\""));
    }

    buffer_printf(text, "%s", directive->name);
    struct bytes rest = buffer_bytes(&value), word = rest;
    bool split = directive->type->many_words && text_next_word(&rest, &word);
    do {
        buffer_printf(text, " ");
        reader_quote(text, word);
    } while (split && text_next_word(&rest, &word));
    buffer_append(text, rewrite->newline);
    text->failed |= value.failed;
    buffer_release(&value);
}

/* A stale directive's new value takes the place of the line that decided the old one. */
static void edit_lines(struct rewrite *rewrite, struct bytes text)
{
    size_t number = 1;
    for (struct bytes line, ending; text_next_line(&text, &line, &ending); number++) {
        if (ending.length)
            rewrite->newline = ending;
        rewrite->has_heading |= bytes_equal(line, bytes_of(HEADING));
        const struct profile_entry *entry = reader_entry_of(rewrite->saved, line);
        if (!entry || !rewrite->stale[entry - rewrite->saved->entries])
            write_line(rewrite, line);
        else if (entry->main_line == number)
            write_directive(rewrite, entry);
    }
}

/* At the end, so that no included file overrides them. */
static void append_missing(struct rewrite *rewrite)
{
    for (size_t i = 0; i < rewrite->saved->count; i++) {
        if (!rewrite->stale[i] || rewrite->saved->entries[i].main_line)
            continue;
        if (!rewrite->has_heading)
            write_line(rewrite, bytes_of(HEADING));
        rewrite->has_heading = true;
        write_directive(rewrite, &rewrite->saved->entries[i]);
    }
}

static const char *write_edited(struct profile *saved, const struct text_file *file,
                                const char *path)
{
    struct rewrite rewrite = {saved, memory_zeroed(saved->count, sizeof(bool)),
                              .newline = bytes_of("\n")};
    find_stale(&rewrite);
    const char *problem = repeated.name ? find_stale_lines(&rewrite) : NULL;
    edit_lines(&rewrite, buffer_bytes(&file->text));
    append_missing(&rewrite);
    if (!problem)
        problem = rewrite.text.failed ? strerror(ENOMEM)
                                      : text_file_replace(file, path, buffer_bytes(&rewrite.text));
    buffer_release(&rewrite.lines);
    buffer_release(&rewrite.text);
    memory_free(rewrite.stale);
    return problem;
}

static bool rewrite_file(const char *path, struct buffer *cause)
{
    struct stat status;
    bool deleted = stat(path, &status) != 0;
    if (deleted ? errno != ENOENT : !S_ISREG(status.st_mode)) {
        buffer_printf(cause, "%s", deleted ? strerror(errno) : "it is not a regular file");
        return false;
    }

    struct text_file file;
    struct profile *saved = profile_create();
    const char *problem = text_file_read(&file, deleted ? "/dev/null" : path);
    bool ok = !problem && reader_read_text(saved, path, buffer_bytes(&file.text), cause);
    if (ok)
        problem = write_edited(saved, &file, path);
    if (problem)
        buffer_printf(cause, "%s", problem);
    text_file_release(&file);
    profile_destroy(saved);
    return ok && !problem;
}

bool config_rewrite(struct buffer *error)
{
    if (!*config_file_path()) {
        buffer_printf(error, "The server is running without a config file");
        return false;
    }
    struct buffer cause = {0};
    running_freeze();
    bool ok = rewrite_file(config_file_path(), &cause);
    running_thaw();

    struct bytes rest = buffer_bytes(&cause), first_line, ending;
    text_next_line(&rest, &first_line, &ending);
    if (!ok)
        buffer_printf(error, "Rewriting config file: %.*s", BYTES_PRINTF(first_line));
    buffer_release(&cause);
    return ok;
}
