/* Writes replies. Callers use RESP3's types, and a RESP2 client gets what Redis would send it. */
#pragma once

#include <stdint.h>

#include "protocol/buffer.h"

struct reply {
    struct buffer buffer;
    bool is_resp3;
};

void reply_ok(struct reply *reply);
/* Line breaks in a status or an error become spaces. An error begins with its code, such as ERR. */
void reply_status(struct reply *reply, struct bytes text);
void reply_error(struct reply *reply, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

void reply_integer(struct reply *reply, int64_t value);
void reply_count(struct reply *reply, size_t count);
void reply_boolean(struct reply *reply, bool value);
void reply_double(struct reply *reply, double value);
/* A double written with up to 17 decimals and no exponent. */
void reply_decimal(struct reply *reply, long double value);
void reply_big_number(struct reply *reply, struct bytes digits);

void reply_bulk(struct reply *reply, struct bytes value);
/* Returns where the caller is to write the bytes, or NULL if the reply has no room. */
char *reply_bulk_unfilled(struct reply *reply, size_t length);
void reply_text(struct reply *reply, const char *text);
void reply_bulk_integer(struct reply *reply, int64_t value);
/* `format` has three letters, such as "txt". */
void reply_verbatim(struct reply *reply, const char *format, struct bytes text);

/* RESP3 has one null. RESP2 has one for strings and one for arrays. */
void reply_null(struct reply *reply);
void reply_null_array(struct reply *reply);

/* Headers. The elements follow. */
void reply_array(struct reply *reply, size_t count);
void reply_set(struct reply *reply, size_t count);
void reply_push(struct reply *reply, size_t count);
void reply_map(struct reply *reply, size_t pair_count);
/* An entry of a map. */
void reply_named_integer(struct reply *reply, const char *name, int64_t value);
void reply_named_bulk(struct reply *reply, const char *name, struct bytes value);
void reply_named_text(struct reply *reply, const char *name, const char *text);
/* A list of pairs, as of members and scores: nested in RESP3, flat in RESP2. */
void reply_pairs(struct reply *reply, size_t pair_count);
void reply_pair(struct reply *reply);

/* For when the count is known only afterwards: take a mark, write the elements, then the header. */
static inline size_t reply_mark(const struct reply *reply)
{
    return reply->buffer.length;
}

void reply_header_at(struct reply *reply, size_t mark, void (*header)(struct reply *, size_t),
                     size_t count);

/* Takes back all that was written since the mark. */
static inline void reply_rewind(struct reply *reply, size_t mark)
{
    reply->buffer.length = mark;
}

static inline bool reply_is_error_at(const struct reply *reply, size_t mark)
{
    return mark < reply->buffer.length && reply->buffer.data[mark] == '-';
}
