#include "server/access/user_files.h"

#include <errno.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "server/access/users.h"
#include "server/base/log.h"
#include "server/base/memory.h"
#include "server/base/text.h"
#include "server/config/access_settings.h"
#include "server/config/config.h"
#include "server/config/lookalike.h"
#include "server/config/text_file.h"

enum {
    MOST_BAD_LINES = 1000 /* it is then some other kind of file */
};

/* Absolute, since CONFIG SET may change `dir`. */
static char aclfile_path[PATH_MAX];

/* The name of something in the text that was not typed as it seems to have been, or NULL. */
static const char *oddity_in(struct bytes text)
{
    const struct lookalike *lookalike = lookalike_in(text);
    return memchr(text.data, '\0', text.length) ? "a NUL byte"
           : !text_is_utf8(text)                ? "text that is not UTF-8"
           : lookalike                          ? lookalike->name
                                                : NULL;
}

/* A word that is not plainly about commands or keys may be a password, and is not repeated. */
static void explain(const struct rules_error *wrong, struct bytes word, struct buffer *error)
{
    const char *oddity = oddity_in(word);
    if (!oddity && word.length && strchr("+-~%&(", word.data[0]))
        buffer_printf(error, "rule '%.*s'", BYTES_PRINTF(word));
    else
        buffer_printf(error, "rule %zu", wrong->index + 1);
    if (oddity)
        buffer_printf(error, " has %s: retype it", oddity);
    else if (bytes_is(word, "#"))
        buffer_printf(error, ": a comment must be on a line of its own");
    else
        buffer_printf(error, ": %s", wrong->problem ? wrong->problem : "Unmatched parenthesis");
}

/* `words` are a name and its rules. An option overrules the file, as with any directive. */
static bool add_user(struct user_list *list, const char *place, const struct bytes *words,
                     size_t count, struct buffer *error)
{
    struct user *earlier = user_list_find(list, words[0]);
    struct rules *rules = rules_create();
    struct rules_error wrong;
    if (!user_name_is_valid(words[0])) {
        config_add_error(error, "%s: a user's name must be one word", place);
    } else if (earlier && strcmp(place, CONFIG_COMMAND_LINE) != 0) {
        config_add_error(error, "%s: Duplicate user '%s'", place, earlier->name);
    } else if (!rules_apply(rules, words + 1, count - 1, &wrong)) {
        config_add_error(error, "%s: user '%.*s', ", place, BYTES_PRINTF(words[0]));
        explain(&wrong, words[1 + wrong.index], error);
    } else {
        if (earlier)
            rules_destroy(user_swap_rules(earlier, rules));
        else
            user_list_add(list, user_create(words[0], rules));
        return true;
    }
    rules_destroy(rules);
    return false;
}

static struct buffer read_requirepass(void)
{
    struct buffer password = {0};
    config_format("requirepass", &password);
    if (password.failed)
        log_fatal("Out of memory while reading requirepass.");
    return password;
}

static struct user *add_default_user(struct user_list *list)
{
    static const char *const everything[] = {"+@all", "~*", "&*"};
    struct rules *rules = rules_create();
    rules->is_enabled = rules->needs_no_password = true;
    for (size_t i = 0; i < COUNT_OF(everything); i++)
        selector_apply(&rules->selectors[0], bytes_of(everything[i]));
    struct user *user = user_create(bytes_of(DEFAULT_USER_NAME), rules);
    user_list_add(list, user);
    return user;
}

/*
 * Makes sure of a default user, and never leaves it open while requirepass is set. Returns false
 * if it has passwords of its own that overrule requirepass.
 */
static bool complete(struct user_list *list)
{
    struct user *user = user_list_find(list, bytes_of(DEFAULT_USER_NAME));
    if (!user)
        user = add_default_user(list);
    struct buffer password = read_requirepass();
    if (user->needs_no_password) {
        rules_require_password(user->rules, buffer_bytes(&password));
        user_swap_rules(user, user->rules);
    }
    bool agrees = !password.length || rules_accept_password(user->rules, buffer_bytes(&password));
    buffer_release(&password);
    return agrees;
}

/* Takes the list over, and installs it if it was read whole. */
static bool install_if(bool is_whole, struct user_list *list)
{
    if (is_whole && !complete(list))
        log_warning("requirepass is overruled by the default user's own rules.");
    if (is_whole)
        users_install(list);
    user_list_destroy(list);
    return is_whole;
}

/* The configuration */

static bool add_configured(struct user_list *list, const struct config_line *line,
                           struct buffer *error)
{
    bool ok = true;
    for (; line; line = line->next)
        ok &= add_user(list, line->place, line->words, line->count, error);
    return ok;
}

static bool lines_are_stale(const struct config_line *saved, struct buffer *lines)
{
    struct user_list list = {0};
    struct buffer saved_text = {0};
    if (add_configured(&list, saved, &saved_text)) {
        complete(&list);
        user_list_describe(&list, &saved_text);
    }
    users_inspect(user_list_describe, lines);
    bool differs = !bytes_equal(buffer_bytes(&saved_text), buffer_bytes(lines));
    buffer_release(&saved_text);
    user_list_destroy(&list);
    return differs;
}

static const char *follow_requirepass(void)
{
    struct buffer password = read_requirepass();
    users_require_password(buffer_bytes(&password));
    buffer_release(&password);
    return NULL;
}

/* The aclfile, whose words have no quoting. */

static bool add_line(struct user_list *list, const char *place, struct bytes line,
                     struct buffer *error)
{
    const char *oddity = oddity_in(line);
    bool has_quotes = memchr(line.data, '"', line.length);
    struct bytes *words = memory_zeroed(text_count_words(line) + 1, sizeof *words);
    size_t count = 0;
    while (text_next_word(&line, &words[count]))
        count++;

    bool ok = count == 0 || words[0].data[0] == '#';
    if (count >= 2 && bytes_is(words[0], "user")) {
        ok = add_user(list, place, words + 1, count - 1, error);
        if (!ok && has_quotes)
            buffer_printf(error, "; quotes have no meaning in an aclfile");
        if (ok && oddity)
            log_warning("%s has %s, which is now part of a name, a password or a pattern.", place,
                        oddity);
    } else if (!ok && oddity) {
        config_add_error(error, "%s has %s: retype it", place, oddity);
    } else if (!ok) {
        config_add_error(error, "%s: a line must start with 'user' and a name", place);
    }
    memory_free(words);
    return ok;
}

static bool load_file(struct buffer *errors)
{
    struct text_file file;
    struct user_list list = {0};
    const char *problem = text_file_read(&file, aclfile_path);
    if (problem)
        config_add_error(errors, "cannot read aclfile %s: %s", aclfile_path, problem);

    size_t bad_lines = 0;
    struct bytes rest = buffer_bytes(&file.text), line, ending;
    for (size_t number = 1; !problem && text_next_line(&rest, &line, &ending); number++) {
        char place[PATH_MAX + 32];
        snprintf(place, sizeof place, "%s, line %zu", aclfile_path, number);
        if (!add_line(&list, place, text_file_trim_line(line), errors) &&
            ++bad_lines == MOST_BAD_LINES) {
            config_add_error(errors, "%s: too many errors to read on", place);
            break;
        }
    }
    text_file_release(&file);
    if (!problem && !bad_lines && !list.count)
        log_warning("aclfile %s names no user, so there is only the default one.", aclfile_path);
    return install_if(!problem && !bad_lines, &list);
}

bool user_files_load(struct buffer *error)
{
    struct buffer errors = {0};
    bool ok = load_file(&errors);
    struct bytes rest = buffer_bytes(&errors), line, ending;
    while (text_next_line(&rest, &line, &ending))
        buffer_printf(error, "%.*s%s", BYTES_PRINTF(line), ending.length ? ". " : "");
    buffer_release(&errors);
    return ok;
}

bool user_files_save(struct buffer *error)
{
    /* Or an older list could be renamed over a newer one. */
    static pthread_mutex_t saving = PTHREAD_MUTEX_INITIALIZER;
    struct buffer text = {0};
    pthread_mutex_lock(&saving);
    users_inspect(user_list_describe, &text);
    const char *problem =
        text.failed ? strerror(ENOMEM) : text_file_replace(NULL, aclfile_path, buffer_bytes(&text));
    pthread_mutex_unlock(&saving);
    if (problem)
        buffer_printf(error, "cannot write aclfile %s: %s", aclfile_path, problem);
    buffer_release(&text);
    return !problem;
}

/* The start */

bool user_files_open(struct buffer *error)
{
    const struct config_line *lines = config_lines("user");
    const char *aclfile = access_settings.aclfile;
    config_watch("requirepass", follow_requirepass);
    if (!*aclfile) {
        struct user_list list = {0};
        config_rewrite_lines("user", lines_are_stale);
        return install_if(add_configured(&list, lines, error), &list);
    }
    if (lines)
        config_add_error(error, "%s: users belong in the aclfile, since there is one",
                         lines->place);
    else if (!realpath(aclfile, aclfile_path))
        config_add_error(error, "cannot read aclfile %s: %s", aclfile, strerror(errno));
    else
        return load_file(error);
    return false;
}
