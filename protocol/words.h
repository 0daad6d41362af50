/* Splits a line into words, with the quotes and escapes of inline commands and redis.conf. */
#pragma once

#include "protocol/bytes.h"

enum word_status {
    WORD_FOUND,
    WORD_END,
    WORD_UNBALANCED_QUOTES
};

/*
 * Takes the next word off the front of `line`. The word is written to `*space`, which moves past
 * it. All the words of a line need no more space than the line does.
 */
enum word_status words_next(struct bytes *line, char **space, struct bytes *word);
