#include "server/config/reader.h"

#include <ctype.h>
#include <errno.h>
#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>

#include "protocol/words.h"
#include "server/base/memory.h"
#include "server/base/text.h"
#include "server/config/lookalike.h"
#include "server/config/spelling.h"
#include "server/config/text_file.h"

enum {
    LONGEST_ECHO = 80,
    DEEPEST_INCLUDE = 32
};

/* A file being read, or the command line. */
struct source {
    struct profile *profile;
    struct buffer *error;
    bool *may_include; /* not after a loop, in which the files could be read in every order */
    const struct source *includer;
    struct stat identity;
    bool is_main_file;
    size_t line_number;
    char place[PATH_MAX + 32];
};

struct words {
    struct bytes *at;
    size_t count;
    char *space;
};

static bool read_file(struct source *source, const char *path);

void config_add_error(struct buffer *errors, const char *format, ...)
{
    if (errors->length)
        buffer_printf(errors, "\n");
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(errors, format, arguments);
    va_end(arguments);
}

__attribute__((format(printf, 2, 3))) static bool fail(const struct source *source,
                                                       const char *format, ...)
{
    config_add_error(source->error, "%s: ", source->place);
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(source->error, format, arguments);
    va_end(arguments);
    return false;
}

/* `words` must be released even if the quotes are unbalanced. */
static bool words_split(struct words *words, struct bytes line)
{
    *words = (struct words){.at = memory_zeroed(line.length / 2 + 2, sizeof *words->at),
                            .space = memory_alloc(line.length + 1)};
    char *space = words->space;
    enum word_status status;
    while ((status = words_next(&line, &space, &words->at[words->count])) == WORD_FOUND)
        words->count++;
    return status == WORD_END;
}

static void words_release(struct words *words)
{
    memory_free(words->at);
    memory_free(words->space);
}

static struct bytes before_quotes(struct bytes line)
{
    size_t length = 0;
    while (length < line.length && line.data[length] != '"' && line.data[length] != '\'')
        length++;
    return bytes_truncate(line, length);
}

static bool include_file(const struct source *includer, const char *path)
{
    struct source source = {includer->profile, includer->error, includer->may_include,
                            .includer = includer};
    if (!*source.may_include)
        return false;
    if (stat(path, &source.identity) != 0)
        return fail(includer, "cannot read %s: %s", path, strerror(errno));
    size_t depth = 0;
    for (const struct source *outer = includer; outer; outer = outer->includer, depth++)
        if (outer->identity.st_ino == source.identity.st_ino &&
            outer->identity.st_dev == source.identity.st_dev)
            *source.may_include = fail(includer, "include loop: %s is already being read", path);
    if (depth > DEEPEST_INCLUDE)
        *source.may_include =
            fail(includer, "includes are nested more than %d deep", DEEPEST_INCLUDE);
    return *source.may_include && read_file(&source, path);
}

static int stop_unless_missing(const char *path, int error)
{
    (void)path;
    return error != ENOENT && error != ENOTDIR;
}

static bool include_matches(const struct source *source, const char *pattern)
{
    glob_t matches = {0};
    int status = glob(pattern, 0, stop_unless_missing, &matches);
    bool ok = status == 0 || status == GLOB_NOMATCH ||
              fail(source, "cannot list the files that match %s", pattern);
    for (size_t i = 0; i < matches.gl_pathc; i++)
        ok &= include_file(source, matches.gl_pathv[i]);
    globfree(&matches);
    return ok;
}

/* As in Redis, a relative path starts from `dir` as it stands at this line. */
static bool include(const struct source *source, struct bytes name)
{
    if (!name.length || memchr(name.data, '\0', name.length))
        return fail(source, "include needs a path");
    char *given = memory_duplicate(name);
    bool is_pattern = strpbrk(given, "*?[");
    struct buffer path = {0};
    if (given[0] != '/') {
        for (const char *c = profile_get(source->profile, "dir")->value.text.data; *c; c++)
            buffer_printf(&path, "%s%c", is_pattern && strchr("*?[\\", *c) ? "\\" : "", *c);
        buffer_printf(&path, "/");
    }
    buffer_printf(&path, "%s", given);
    bool ok = path.failed  ? fail(source, "out of memory")
              : is_pattern ? include_matches(source, path.data)
                           : include_file(source, path.data);
    buffer_release(&path);
    memory_free(given);
    return ok;
}

static bool fail_with_choices(const struct source *source, const struct directive *directive)
{
    buffer_printf(source->error, "\n  %s takes ", directive->name);
    directive_describe(directive, source->error);
    return false;
}

static bool check_count(const struct source *source, const struct directive *directive,
                        const struct bytes *words, size_t count)
{
    if (!directive_has_value(directive))
        return ((int64_t)count >= directive->min && (int64_t)count <= directive->max) ||
               fail(source, "wrong number of arguments for %s", directive->name);
    for (size_t i = 1; i < count; i++)
        if (words[i].length && words[i].data[0] == '#')
            return fail(source, "a comment must be on a line of its own");
    if (count == 1 || (count > 1 && directive->type->many_words))
        return true;
    fail(source, "wrong number of arguments for %s: found %zu", directive->name, count);
    return fail_with_choices(source, directive);
}

static bool set_value(const struct source *source, struct profile_entry *entry,
                      const struct bytes *words, size_t count)
{
    const struct directive *directive = entry->directive;
    struct buffer input = {0};
    if (directive->type->accumulates && words[0].length)
        buffer_append(&input, entry->value.text);
    for (size_t i = 0; i < count; i++)
        text_append_word(&input, words[i]);

    struct value value;
    char reason[VALUE_REASON_SIZE] = "out of memory";
    bool valid = !input.failed &&
                 value_read(directive, buffer_bytes(&input), entry->value.text, &value, reason);
    buffer_release(&input);
    if (valid) {
        value_release(&entry->value);
        entry->value = value;
        return true;
    }
    fail(source, "%s", directive->name);
    for (size_t i = 0; i < count && !directive->sensitive; i++) {
        buffer_printf(source->error, " ");
        reader_quote(source->error, bytes_truncate(words[i], LONGEST_ECHO));
    }
    buffer_printf(source->error, ": %s", reason);
    return fail_with_choices(source, directive);
}

/* Only the name is repeated: what follows a misspelt one may be a password. */
static bool fail_unknown(const struct source *source, struct bytes name)
{
    const struct lookalike *lookalike = lookalike_in(name);
    if (lookalike)
        return fail(source, "%s: retype it", lookalike->name);
    size_t length = 0;
    while (length < name.length && name.data[length] != '=' && name.data[length] != ':')
        length++;
    bool has_separator = length < name.length;
    fail(source, "unknown directive ");
    reader_quote(source->error, bytes_truncate(bytes_truncate(name, length), LONGEST_ECHO));
    const char *nearest = spelling_nearest(name);
    if (has_separator)
        buffer_printf(source->error, ": put a space, not '=' or ':', between a name and its value");
    else if (nearest)
        buffer_printf(source->error, "; did you mean %s?", nearest);
    else
        buffer_printf(source->error, "; --help-directives lists them");
    return false;
}

/* Follows an error, whose cause it may be, though it cannot be seen. */
static bool fail_with_lookalike(const struct source *source, const struct bytes *words,
                                size_t count)
{
    const struct lookalike *found = NULL;
    for (size_t i = 0; !found && i < count; i++)
        found = lookalike_in(words[i]);
    if (found)
        buffer_printf(source->error, "\n  the value has %s", found->name);
    return false;
}

static bool read_directive(const struct source *source, struct bytes name,
                           const struct bytes *words, size_t count,
                           const struct lookalike *unquoted)
{
    struct profile_entry *entry = profile_find(source->profile, name);
    if (!entry)
        return fail_unknown(source, name);
    if (!check_count(source, entry->directive, words, count))
        return fail_with_lookalike(source, words, count);
    if (bytes_is(name, "include"))
        return include(source, words[0]);

    if (!directive_has_value(entry->directive))
        profile_entry_add_line(entry, source->place, words, count);
    else if (!set_value(source, entry, words, count))
        return fail_with_lookalike(source, words, count);
    if (unquoted || directive_has_value(entry->directive))
        entry->lookalike = unquoted ? unquoted->name : NULL;
    memory_free(entry->place);
    entry->place = memory_duplicate(bytes_of(source->place));
    entry->main_line = source->is_main_file ? source->line_number : 0;
    entry->set_elsewhere |= !source->is_main_file;
    return true;
}

static bool read_line(const struct source *source, struct bytes line)
{
    line = text_file_trim_line(line);
    if (!text_is_utf8(line))
        return fail(source, "text in an unknown code page: save the file as UTF-8, or write the "
                            "bytes in double quotes as \\xNN");
    /* It would silently join a path or a password. */
    const struct lookalike *unquoted = lookalike_in(before_quotes(line));
    if (unquoted && unquoted->is_refused)
        return fail(source, "%s: retype it, or put the value in plain quotes to keep it",
                    unquoted->name);

    struct words words;
    bool ok = words_split(&words, line) ||
              fail(source, "unbalanced quotes: a closing quote must end its word") ||
              fail_with_lookalike(source, &line, 1);
    if (ok && words.count)
        ok = read_directive(source, words.at[0], words.at + 1, words.count - 1, unquoted);
    words_release(&words);
    return ok;
}

static bool read_text(struct source *source, const char *name, struct bytes text)
{
    bool ok = true;
    for (struct bytes line, ending; text_next_line(&text, &line, &ending);) {
        snprintf(source->place, sizeof source->place, "%s, line %zu", name, ++source->line_number);
        if (memchr(line.data, '\0', line.length))
            return fail(source, "a NUL byte: this is not text, or it mixes encodings");
        ok &= read_line(source, line);
    }
    return ok;
}

static bool read_file(struct source *source, const char *path)
{
    const char *name = path ? path : "standard input";
    struct text_file file;
    const char *problem = text_file_read(&file, path);
    if (problem && source->includer)
        fail(source->includer, "cannot read %s: %s", name, problem);
    else if (problem)
        config_add_error(source->error, "cannot read %s: %s", name, problem);
    bool ok = !problem && read_text(source, name, buffer_bytes(&file.text));
    text_file_release(&file);
    return ok;
}

static struct source main_source(struct profile *profile, const char *path, struct buffer *error,
                                 bool *may_include)
{
    struct source source = {profile, error, .includer = NULL};
    source.may_include = may_include;
    source.is_main_file = path && stat(path, &source.identity) == 0;
    return source;
}

bool reader_read_file(struct profile *profile, const char *path, struct buffer *error)
{
    struct source source = main_source(profile, path, error, &(bool){true});
    return read_file(&source, path);
}

bool reader_read_text(struct profile *profile, const char *path, struct bytes text,
                      struct buffer *error)
{
    struct source source = main_source(profile, path, error, &(bool){true});
    return read_text(&source, path, text);
}

bool reader_read_option(struct profile *profile, struct bytes line, struct buffer *error)
{
    struct source source = {profile, error, &(bool){true}, .place = CONFIG_COMMAND_LINE};
    return read_line(&source, line);
}

struct profile_entry *reader_entry_of(struct profile *profile, struct bytes line)
{
    struct words words;
    bool named = words_split(&words, text_file_trim_line(line)) && words.count;
    struct profile_entry *entry = named ? profile_find(profile, words.at[0]) : NULL;
    words_release(&words);
    return entry;
}

static bool is_plain(char c)
{
    return c > ' ' && c < 0x7f && !strchr("\"'\\#", c);
}

void reader_quote(struct buffer *line, struct bytes word)
{
    size_t plain = 0;
    while (plain < word.length && is_plain(word.data[plain]))
        plain++;
    if (plain && plain == word.length) {
        buffer_append(line, word);
        return;
    }
    buffer_printf(line, "\"");
    for (size_t i = 0; i < word.length; i++) {
        unsigned char c = (unsigned char)word.data[i];
        if (isprint(c))
            buffer_printf(line, "%s%c", c == '"' || c == '\\' ? "\\" : "", c);
        else
            buffer_printf(line, "\\x%02x", c);
    }
    buffer_printf(line, "\"");
}
