/* Plain text as lines and words. For words that may be quoted, see protocol/words.h. */
#pragma once

#include "protocol/buffer.h"

bool text_is_utf8(struct bytes text);
/* Takes a line off the front of `text`. `ending` gets its LF, CRLF or CR, if it has one. */
bool text_next_line(struct bytes *text, struct bytes *line, struct bytes *ending);

/* Takes the next word off the front of `text`. */
bool text_next_word(struct bytes *text, struct bytes *word);
size_t text_count_words(struct bytes text);
/* Appends a word, after a space unless it is the first. */
void text_append_word(struct buffer *text, struct bytes word);

/* What ends a noun after this count, as in "%zu key%s". */
#define PLURAL(count) ((count) == 1 ? "" : "s")
