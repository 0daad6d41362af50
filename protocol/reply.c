#include "protocol/reply.h"

#include "protocol/number.h"

enum {
    MAX_HEADER_LENGTH = 1 + INTEGER_TEXT_SIZE + 2
};

static char *end_line(char *out)
{
    out[0] = '\r';
    out[1] = '\n';
    return out + 2;
}

static char *put_header(char *out, char type, int64_t number)
{
    *out++ = type;
    if ((uint64_t)number >= 1000)
        return end_line(out + number_format_integer(number, out).length);
    unsigned small = (unsigned)number;
    if (small >= 100)
        *out++ = (char)('0' + small / 100);
    if (small >= 10)
        *out++ = (char)('0' + small / 10 % 10);
    *out++ = (char)('0' + small % 10);
    return end_line(out);
}

static void commit(struct reply *reply, const char *end)
{
    reply->buffer.length = (size_t)(end - reply->buffer.data);
}

static void write_header(struct reply *reply, char type, int64_t number)
{
    char *out = buffer_reserve(&reply->buffer, MAX_HEADER_LENGTH);
    if (out)
        commit(reply, put_header(out, type, number));
}

static void write_literal(struct reply *reply, const char *text)
{
    buffer_append(&reply->buffer, bytes_of(text));
}

/* Ends a line that began at `mark`, making sure that it is only one. */
static void finish_line(struct reply *reply, size_t mark)
{
    for (size_t i = mark; i < reply->buffer.length; i++)
        if (reply->buffer.data[i] == '\r' || reply->buffer.data[i] == '\n')
            reply->buffer.data[i] = ' ';
    write_literal(reply, "\r\n");
}

static void write_line(struct reply *reply, const char *type, struct bytes text)
{
    size_t mark = reply_mark(reply);
    write_literal(reply, type);
    buffer_append(&reply->buffer, text);
    finish_line(reply, mark);
}

void reply_ok(struct reply *reply)
{
    write_literal(reply, "+OK\r\n");
}

void reply_status(struct reply *reply, struct bytes text)
{
    write_line(reply, "+", text);
}

void reply_error(struct reply *reply, const char *format, ...)
{
    size_t mark = reply_mark(reply);
    write_literal(reply, "-");
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&reply->buffer, format, arguments);
    va_end(arguments);
    finish_line(reply, mark);
}

void reply_integer(struct reply *reply, int64_t value)
{
    write_header(reply, ':', value);
}

void reply_count(struct reply *reply, size_t count)
{
    write_header(reply, ':', (int64_t)count);
}

void reply_boolean(struct reply *reply, bool value)
{
    if (reply->is_resp3)
        write_literal(reply, value ? "#t\r\n" : "#f\r\n");
    else
        reply_integer(reply, value);
}

static void write_number(struct reply *reply, const char *resp3_type, struct bytes text)
{
    if (reply->is_resp3)
        write_line(reply, resp3_type, text);
    else
        reply_bulk(reply, text);
}

void reply_double(struct reply *reply, double value)
{
    char text[DOUBLE_TEXT_SIZE];
    write_number(reply, ",", number_format_double(value, text));
}

void reply_decimal(struct reply *reply, long double value)
{
    char text[LONG_DOUBLE_TEXT_SIZE];
    write_number(reply, ",", number_format_long_double(value, text));
}

void reply_big_number(struct reply *reply, struct bytes digits)
{
    write_number(reply, "(", digits);
}

void reply_bulk(struct reply *reply, struct bytes value)
{
    char *out = buffer_reserve(&reply->buffer, MAX_HEADER_LENGTH + value.length + 2);
    if (!out)
        return;
    out = put_header(out, '$', (int64_t)value.length);
    if (value.length)
        memcpy(out, value.data, value.length);
    commit(reply, end_line(out + value.length));
}

char *reply_bulk_unfilled(struct reply *reply, size_t length)
{
    char *out = buffer_reserve(&reply->buffer, MAX_HEADER_LENGTH + length + 2);
    if (!out)
        return NULL;
    out = put_header(out, '$', (int64_t)length);
    commit(reply, end_line(out + length));
    return out;
}

void reply_text(struct reply *reply, const char *text)
{
    reply_bulk(reply, bytes_of(text));
}

void reply_bulk_integer(struct reply *reply, int64_t value)
{
    char text[INTEGER_TEXT_SIZE];
    reply_bulk(reply, number_format_integer(value, text));
}

void reply_verbatim(struct reply *reply, const char *format, struct bytes text)
{
    if (!reply->is_resp3) {
        reply_bulk(reply, text);
        return;
    }
    buffer_printf(&reply->buffer, "=%zu\r\n%-3.3s:", text.length + 4, format);
    buffer_append(&reply->buffer, text);
    write_literal(reply, "\r\n");
}

void reply_null(struct reply *reply)
{
    if (reply->is_resp3)
        write_literal(reply, "_\r\n");
    else
        write_literal(reply, "$-1\r\n");
}

void reply_null_array(struct reply *reply)
{
    write_literal(reply, reply->is_resp3 ? "_\r\n" : "*-1\r\n");
}

void reply_array(struct reply *reply, size_t count)
{
    write_header(reply, '*', (int64_t)count);
}

void reply_set(struct reply *reply, size_t count)
{
    write_header(reply, reply->is_resp3 ? '~' : '*', (int64_t)count);
}

void reply_push(struct reply *reply, size_t count)
{
    write_header(reply, reply->is_resp3 ? '>' : '*', (int64_t)count);
}

void reply_map(struct reply *reply, size_t pair_count)
{
    if (reply->is_resp3)
        write_header(reply, '%', (int64_t)pair_count);
    else
        reply_array(reply, pair_count * 2);
}

void reply_named_integer(struct reply *reply, const char *name, int64_t value)
{
    reply_text(reply, name);
    reply_integer(reply, value);
}

void reply_named_bulk(struct reply *reply, const char *name, struct bytes value)
{
    reply_text(reply, name);
    reply_bulk(reply, value);
}

void reply_named_text(struct reply *reply, const char *name, const char *text)
{
    reply_text(reply, name);
    reply_text(reply, text);
}

void reply_pairs(struct reply *reply, size_t pair_count)
{
    reply_array(reply, reply->is_resp3 ? pair_count : pair_count * 2);
}

void reply_pair(struct reply *reply)
{
    if (reply->is_resp3)
        reply_array(reply, 2);
}

void reply_header_at(struct reply *reply, size_t mark, void (*header)(struct reply *, size_t),
                     size_t count)
{
    size_t end = reply_mark(reply);
    header(reply, count);
    if (reply->buffer.failed)
        return;
    char text[2 * MAX_HEADER_LENGTH], *data = reply->buffer.data;
    size_t length = reply_mark(reply) - end;
    memcpy(text, data + end, length);
    memmove(data + mark + length, data + mark, end - mark);
    memcpy(data + mark, text, length);
}
