/* Lines such as: 1700000000.123456 [0 127.0.0.1:50000] "GET" "user:1" */
#include <ctype.h>

#include "bench/sim/read/formats.h"
#include "bench/sim/read/operations.h"
#include "protocol/words.h"
#include "server/base/memory.h"

enum {
    LINES_TO_RECOGNIZE = 8
};

/* Leaves the line at its first quote. */
static bool parse_prefix(struct bytes *line, uint32_t *database)
{
    const char *end = line->data + line->length;
    const char *open = memmem(line->data, line->length, " [", 2);
    const char *close = open ? memmem(open, (size_t)(end - open), "] \"", 3) : NULL;
    if (!close || !isdigit((unsigned char)open[2]) || open == line->data ||
        !isdigit((unsigned char)open[-1]))
        return false;
    *database = 0;
    for (const char *digit = open + 2; isdigit((unsigned char)*digit); digit++)
        *database = *database * 10 + (uint32_t)(*digit - '0');
    *line = (struct bytes){close + 2, (size_t)(end - close - 2)};
    return true;
}

/* Returns 0 if there is no command near the top. */
static uint64_t first_command_line(const struct input *input)
{
    struct input preview = input_preview(input);
    struct bytes line;
    uint32_t database;
    for (int i = 0; i < LINES_TO_RECOGNIZE && input_next_line(&preview, &line); i++) {
        if (parse_prefix(&line, &database))
            return preview.line;
    }
    return 0;
}

bool monitor_recognize(const struct input *input)
{
    return first_command_line(input) > 0;
}

static bool next_word(const struct input *input, struct bytes *line, char *space,
                      struct bytes *word)
{
    enum word_status status = words_next(line, &space, word);
    if (status == WORD_UNBALANCED_QUOTES)
        input_fail(input, "a quote is not closed; the log is truncated");
    return status == WORD_FOUND;
}

static void read_command(const struct input *input, struct bytes line, struct access_sink sink)
{
    struct access access = {0};
    if (!parse_prefix(&line, &access.database))
        input_fail(input, "expected TIME [DB CLIENT] \"COMMAND\"; the log is truncated or mixed");
    char *space = memory_alloc(line.length);
    struct bytes command;
    const struct key_use *use =
        next_word(input, &line, space, &command) ? operations_of_redis(command) : NULL;
    for (size_t i = 0; next_word(input, &line, space, &access.key); i++) {
        if (use && (use->step == FIRST_KEY_ONLY ? i == 0 : i % use->step == 0)) {
            access.operation = use->operation;
            sink.take(sink.context, &access);
        }
    }
    memory_free(space);
}

/* What redis-cli itself says when a capture starts and when it is cut off. */
static bool is_from_client(struct bytes line)
{
    return bytes_is(line, "OK") || bytes_is(line, "Error: Server closed the connection");
}

bool monitor_read(struct input *input, const struct reader_options *options,
                  struct access_sink sink)
{
    (void)options;
    uint64_t first = first_command_line(input);
    for (struct bytes line; input_next_line(input, &line);) {
        if (input->line >= first && !is_from_client(input_trim(line)))
            read_command(input, line, sink);
    }
    return false;
}
