#include "protocol/request.h"

#include <limits.h>
#include <stdio.h>

#include "protocol/number.h"
#include "protocol/words.h"

enum {
    MAX_LINE_LENGTH = 64 * 1024,
    MAX_UNAUTHENTICATED_ARGUMENTS = 10,
    MAX_UNAUTHENTICATED_BULK_LENGTH = 16 * 1024,
};

#define NOT_A_NUMBER INT64_MIN

static enum request_status malformed(struct request *request, const char *cause)
{
    snprintf(request->error, sizeof request->error, "%s", cause);
    return REQUEST_MALFORMED;
}

/* Reads the number on a line such as "$12\r\n". Returns the next line, or NULL if it is unfinished.
 */
static inline const char *read_header(const char *line, const char *end, int64_t *number)
{
    /* Nearly every length has up to three digits. */
    if (end - line >= 6) {
        unsigned first = (unsigned)line[1] - '1', second = (unsigned)line[2] - '0',
                 third = (unsigned)line[3] - '0';
        if (first < 9 && line[2] == '\r')
            return *number = first + 1, line + 4;
        if (first < 9 && second <= 9 && line[3] == '\r')
            return *number = (first + 1) * 10 + second, line + 5;
        if (first < 9 && second <= 9 && third <= 9 && line[4] == '\r')
            return *number = (first + 1) * 100 + second * 10 + third, line + 6;
    }
    size_t available = (size_t)(end - line);
    const char *stop =
        memchr(line, '\r', available < MAX_LINE_LENGTH ? available : MAX_LINE_LENGTH);
    if (!stop || end - stop < 2)
        return NULL;
    if (stop == line ||
        !number_parse_integer((struct bytes){line + 1, (size_t)(stop - line - 1)}, number))
        *number = NOT_A_NUMBER;
    return stop + 2;
}

static enum request_status unfinished_line(const char *line, const char *end,
                                           struct request *request, const char *cause)
{
    return end - line > MAX_LINE_LENGTH ? malformed(request, cause) : REQUEST_INCOMPLETE;
}

/* Carries on from `progress`, and stores the arguments that it passes unless `out` is NULL. */
static enum request_status read_bulks(struct bytes input, const struct request_limits *limits,
                                      struct request_progress *progress, struct bytes *out,
                                      struct request *request)
{
    const char *at = input.data + progress->checked, *end = input.data + input.length;
    size_t left = progress->arguments_left, needed = 0;
    enum request_status status = REQUEST_COMPLETE;

    for (; left > 0; left--) {
        int64_t length;
        const char *data = read_header(at, end, &length);
        if (!data) {
            status = unfinished_line(at, end, request, "too big bulk count string");
            break;
        }
        if (*at != '$') {
            snprintf(request->error, sizeof request->error, "expected '$', got '%c'", *at);
            return REQUEST_MALFORMED;
        }
        if (length < 0 || length > limits->max_bulk_length)
            return malformed(request, "invalid bulk length");
        if (limits->is_unauthenticated && length > MAX_UNAUTHENTICATED_BULK_LENGTH)
            return malformed(request, "unauthenticated bulk length");
        if (end - data - 2 < length) {
            needed = (size_t)(data - input.data) + (size_t)length + 2;
            status = REQUEST_INCOMPLETE;
            break;
        }
        if (out)
            *out++ = (struct bytes){data, (size_t)length};
        at = data + length + 2;
    }
    request->length = (size_t)(at - input.data);
    *progress = (struct request_progress){request->length, left, needed};
    return status;
}

static enum request_status parse_array(struct bytes input, const struct request_limits *limits,
                                       struct request_progress *progress,
                                       const struct request_space *space, struct request *request)
{
    if (progress->arguments_left > 0) {
        enum request_status status = read_bulks(input, limits, progress, NULL, request);
        if (status != REQUEST_COMPLETE)
            return status;
    }

    int64_t count;
    const char *end = input.data + input.length, *first = read_header(input.data, end, &count);
    if (!first)
        return unfinished_line(input.data, end, request, "too big mbulk count string");
    if (count == NOT_A_NUMBER || count > INT_MAX)
        return malformed(request, "invalid multibulk length");
    if (limits->is_unauthenticated && count > MAX_UNAUTHENTICATED_ARGUMENTS)
        return malformed(request, "unauthenticated multibulk length");

    request->count = count > 0 ? (size_t)count : 0;
    *progress = (struct request_progress){(size_t)(first - input.data), request->count, 0};
    bool fits = request->count <= space->argument_capacity;
    enum request_status status =
        read_bulks(input, limits, progress, fits ? space->arguments : NULL, request);
    return status == REQUEST_COMPLETE && !fits ? REQUEST_NEEDS_SPACE : status;
}

static enum request_status parse_inline(struct bytes input, struct request_progress *progress,
                                        const struct request_space *space, struct request *request)
{
    size_t searchable = input.length <= MAX_LINE_LENGTH ? input.length : MAX_LINE_LENGTH + 1;
    const char *newline =
        memchr(input.data + progress->checked, '\n', searchable - progress->checked);
    if (!newline) {
        progress->checked = searchable;
        return unfinished_line(input.data, input.data + input.length, request,
                               "too big inline request");
    }

    struct bytes line = {input.data, (size_t)(newline - input.data)}, word;
    request->length = line.length + 1;
    request->text_length = line.length;
    request->count = (line.length + 1) / 2;
    if (request->count > space->argument_capacity || line.length > space->text_capacity)
        return REQUEST_NEEDS_SPACE;

    char *text = space->text;
    enum word_status status;
    for (request->count = 0; (status = words_next(&line, &text, &word)) == WORD_FOUND;)
        space->arguments[request->count++] = word;
    return status == WORD_END ? REQUEST_COMPLETE
                              : malformed(request, "unbalanced quotes in request");
}

enum request_status request_parse(struct bytes input, const struct request_limits *limits,
                                  struct request_progress *progress,
                                  const struct request_space *space, struct request *request)
{
    if (input.length == 0)
        return REQUEST_INCOMPLETE;
    request->text_length = 0;
    enum request_status status = input.data[0] == '*'
                                     ? parse_array(input, limits, progress, space, request)
                                     : parse_inline(input, progress, space, request);
    if (status != REQUEST_INCOMPLETE)
        *progress = (struct request_progress){0};
    return status;
}
