/* A set of commands, keys and channels. A user may do whatever one of its selectors allows whole.
 */
#pragma once

#include "protocol/buffer.h"
#include "server/access/clauses.h"
#include "server/catalog/command.h"

#define RULE_SYNTAX_ERROR "Syntax error"

enum key_right {
    RIGHT_READ = 1,
    RIGHT_WRITE = 2,
    RIGHT_BOTH = RIGHT_READ | RIGHT_WRITE
};

struct selector {
    bool starts_with_all_commands, has_all_keys, has_all_channels;
    struct clauses command_rules;      /* the later wins; `flags` is whether it allows */
    bool allows_command[MAX_COMMANDS]; /* what those come to, by id */
    struct clauses keys;               /* `flags` has the rights */
    struct clauses channels;
};

/* Allows nothing but, if acl-pubsub-default says so, every channel. */
struct selector selector_create(void);
struct selector selector_copy(const struct selector *selector);
void selector_release(struct selector *selector);

/* Takes one word, such as +get or ~cache:*. Returns NULL, or what is wrong with it. */
const char *selector_apply(struct selector *selector, struct bytes rule);
/* Whether the text could be written as one word of an ACL file. */
bool rule_is_one_word(struct bytes text);

bool selector_allows_everything(const struct selector *selector);
bool selector_allows_command(const struct selector *selector, const struct command *command,
                             size_t argc, const struct bytes *argv);
bool selector_allows_key(const struct selector *selector, struct bytes key, unsigned rights);
/* Whether it may read every key that begins so. */
bool selector_reads_prefix(const struct selector *selector, struct bytes prefix);
bool selector_reads_any_key(const struct selector *selector);
/* A pattern to subscribe to must be among the selector's own, letter for letter. */
bool selector_allows_channel(const struct selector *selector, struct bytes channel,
                             bool is_pattern);

/* These add words to the text, as rules that would build the same selector. */
void selector_describe(const struct selector *selector, struct buffer *text);
void selector_describe_commands(const struct selector *selector, struct buffer *text);
void selector_describe_keys(const struct selector *selector, struct buffer *text);
void selector_describe_channels(const struct selector *selector, struct buffer *text);
