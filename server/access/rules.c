#include "server/access/rules.h"

#include <openssl/crypto.h>
#include <openssl/sha.h>

#include "protocol/number.h"
#include "server/base/log.h"
#include "server/base/memory.h"
#include "server/base/text.h"

enum {
    HASH_LENGTH = 2 * SHA256_DIGEST_LENGTH
};

static void add_selector(struct rules *rules, struct selector selector)
{
    rules->selectors =
        memory_resize(rules->selectors, (rules->selector_count + 1) * sizeof selector);
    rules->selectors[rules->selector_count++] = selector;
}

static void keep_selectors(struct rules *rules, size_t count)
{
    while (rules->selector_count > count)
        selector_release(&rules->selectors[--rules->selector_count]);
}

struct rules *rules_create(void)
{
    struct rules *rules = memory_zeroed(1, sizeof *rules);
    add_selector(rules, selector_create());
    return rules;
}

struct rules *rules_copy(const struct rules *rules)
{
    struct rules *copy = memory_alloc(sizeof *copy);
    *copy = (struct rules){rules->is_enabled, rules->needs_no_password, rules->payload_flag,
                           .passwords = clauses_copy(&rules->passwords)};
    for (size_t i = 0; i < rules->selector_count; i++)
        add_selector(copy, selector_copy(&rules->selectors[i]));
    return copy;
}

void rules_destroy(struct rules *rules)
{
    keep_selectors(rules, 0);
    clauses_clear(&rules->passwords);
    memory_free(rules->selectors);
    memory_free(rules);
}

/* Passwords */

static struct bytes hash_password(struct bytes password, char hash[HASH_LENGTH])
{
    unsigned char digest[SHA256_DIGEST_LENGTH];
    if (!SHA256((const unsigned char *)password.data, password.length, digest))
        log_fatal("OpenSSL cannot compute SHA-256.");
    return number_format_hex(digest, HASH_LENGTH, hash);
}

static bool is_hash(struct bytes text)
{
    static const char hex_digits[] = "0123456789abcdef";
    for (size_t i = 0; i < text.length; i++)
        if (!memchr(hex_digits, text.data[i], sizeof hex_digits - 1))
            return false;
    return text.length == HASH_LENGTH;
}

static void clear_passwords(struct rules *rules, bool needs_none)
{
    clauses_clear(&rules->passwords);
    rules->needs_no_password = needs_none;
}

/* > and # add a password, < and ! remove one; the second of each pair is given its hash. */
static const char *change_password(struct rules *rules, char sign, struct bytes text)
{
    char space[HASH_LENGTH];
    struct bytes hash = sign == '>' || sign == '<' ? hash_password(text, space) : text;
    if (!is_hash(hash))
        return "The password hash must be exactly 64 characters and contain only lowercase "
               "hexadecimal characters";
    if (sign == '<' || sign == '!')
        return clauses_remove(&rules->passwords, hash)
                   ? NULL
                   : "The password you are trying to remove from the user does not exist";
    if (!clauses_find(&rules->passwords, hash))
        clauses_add(&rules->passwords, (struct clause){.text = hash});
    rules->needs_no_password = false;
    return NULL;
}

void rules_require_password(struct rules *rules, struct bytes password)
{
    clear_passwords(rules, true);
    if (password.length)
        change_password(rules, '>', password);
}

bool rules_accept_password(const struct rules *rules, struct bytes password)
{
    char hash[HASH_LENGTH];
    hash_password(password, hash);
    bool matches = rules->needs_no_password;
    for (size_t i = 0; i < rules->passwords.count; i++)
        matches |= CRYPTO_memcmp(rules->passwords.at[i].text.data, hash, HASH_LENGTH) == 0;
    return matches;
}

/* Words */

static void reset(struct rules *rules)
{
    clear_passwords(rules, false);
    keep_selectors(rules, 0);
    add_selector(rules, selector_create());
    rules->is_enabled = false;
    rules->payload_flag = "sanitize-payload";
}

static const char *apply_word(struct rules *rules, struct bytes word)
{
    if (!word.length)
        return NULL;
    if (bytes_is(word, "on") || bytes_is(word, "off"))
        rules->is_enabled = bytes_is(word, "on");
    else if (bytes_is(word, "nopass") || bytes_is(word, "resetpass"))
        clear_passwords(rules, bytes_is(word, "nopass"));
    else if (bytes_is(word, "sanitize-payload"))
        rules->payload_flag = "sanitize-payload";
    else if (bytes_is(word, "skip-sanitize-payload"))
        rules->payload_flag = "skip-sanitize-payload";
    else if (bytes_is(word, "clearselectors"))
        keep_selectors(rules, 1);
    else if (bytes_is(word, "reset"))
        reset(rules);
    else if (word.data[0] && strchr("><#!", word.data[0]))
        return change_password(rules, word.data[0], bytes_after(word, 1));
    else
        return selector_apply(&rules->selectors[0], word);
    return NULL;
}

static bool closes_selector(struct bytes word)
{
    return word.length && word.data[word.length - 1] == ')';
}

/* A selector may be one word with spaces in it, or many. Leaves the index at its last. */
static bool apply_selector(struct rules *rules, const struct bytes *words, size_t count,
                           struct rules_error *error)
{
    size_t first = error->index, last = first;
    while (!closes_selector(words[last]))
        if (++last == count)
            return false;

    add_selector(rules, selector_create());
    struct selector *selector = &rules->selectors[rules->selector_count - 1];
    for (size_t i = first; i <= last && !error->problem; i++) {
        struct bytes inside = {words[i].data + (i == first),
                               words[i].length - (i == first) - (i == last)};
        error->index = i;
        /* Written to a file, a rule that ends in a parenthesis would close the selector early. */
        for (struct bytes rule; !error->problem && text_next_word(&inside, &rule);)
            error->problem =
                closes_selector(rule) ? RULE_SYNTAX_ERROR : selector_apply(selector, rule);
    }
    return !error->problem;
}

bool rules_apply(struct rules *rules, const struct bytes *words, size_t count,
                 struct rules_error *error)
{
    for (*error = (struct rules_error){0}; error->index < count; error->index++) {
        struct bytes word = words[error->index];
        if (word.length && word.data[0] == '(') {
            if (!apply_selector(rules, words, count, error))
                return false;
        } else if ((error->problem = apply_word(rules, word))) {
            return false;
        }
    }
    return true;
}

size_t rules_flags(const struct rules *rules, const char *flags[MAX_RULES_FLAGS])
{
    size_t count = 0;
    flags[count++] = rules->is_enabled ? "on" : "off";
    if (rules->needs_no_password)
        flags[count++] = "nopass";
    if (rules->payload_flag)
        flags[count++] = rules->payload_flag;
    return count;
}

void rules_describe(const struct rules *rules, const char *user_name, struct buffer *text)
{
    const char *flags[MAX_RULES_FLAGS];
    buffer_printf(text, "user %s", user_name);
    for (size_t i = 0, count = rules_flags(rules, flags); i < count; i++)
        buffer_printf(text, " %s", flags[i]);
    for (size_t i = 0; i < rules->passwords.count; i++)
        buffer_printf(text, " #%s", rules->passwords.at[i].text.data);
    selector_describe(&rules->selectors[0], text);

    for (size_t i = 1; i < rules->selector_count; i++) {
        struct buffer inside = {0};
        selector_describe(&rules->selectors[i], &inside);
        buffer_printf(text, " (%.*s)", BYTES_PRINTF(buffer_bytes(&inside)));
        text->failed |= inside.failed;
        buffer_release(&inside);
    }
}
