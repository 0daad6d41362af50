/* The request parser must give the same result however the bytes are split. */
#include "protocol/request.h"

#include "server/base/memory.h"
#include "tests/fuzz/fuzz.h"

/* Its first call offers no space, so that both ways through the parser are taken. */
static enum request_status parse_one(struct bytes input, const struct request_limits *limits,
                                     struct request_progress *progress, struct request *request,
                                     struct buffer *transcript)
{
    struct request_space space = {0};
    enum request_status status = request_parse(input, limits, progress, &space, request);
    if (status == REQUEST_NEEDS_SPACE) {
        REQUIRE(request->count <= input.length);
        space = (struct request_space){memory_alloc(request->count * sizeof(struct bytes)),
                                       request->count, memory_alloc(request->text_length),
                                       request->text_length};
        status = request_parse(input, limits, progress, &space, request);
        REQUIRE(status == REQUEST_COMPLETE || status == REQUEST_MALFORMED);
    }
    for (size_t i = 0; status == REQUEST_COMPLETE && i < request->count; i++) {
        REQUIRE(space.arguments);
        buffer_printf(transcript, "%zu/%zu:%zu:", i, request->count, space.arguments[i].length);
        buffer_append(transcript, space.arguments[i]);
    }
    if (status == REQUEST_MALFORMED)
        buffer_printf(transcript, "error: %s", request->error);
    memory_free(space.arguments);
    memory_free(space.text);
    return status;
}

static void parse_all(struct bytes input, size_t step, const struct request_limits *limits,
                      struct buffer *transcript)
{
    struct request_progress progress = {0};
    enum request_status status = REQUEST_INCOMPLETE;
    size_t consumed = 0, arrived = 0, needed = 0;
    while (status == REQUEST_COMPLETE || (status == REQUEST_INCOMPLETE && arrived < input.length)) {
        if (status == REQUEST_INCOMPLETE)
            arrived = bytes_truncate(input, arrived + step).length;
        struct bytes waiting = fuzz_copy((struct bytes){input.data + consumed, arrived - consumed});
        struct request request;
        status = parse_one(waiting, limits, &progress, &request, transcript);
        if (status == REQUEST_COMPLETE) {
            REQUIRE(request.length > 0 && request.length >= needed);
            REQUIRE(request.length <= waiting.length);
            consumed += request.length;
        }
        needed = progress.bytes_needed;
        fuzz_free(waiting);
    }
    buffer_printf(transcript, " after %zu", consumed);
}

static void run(struct bytes input)
{
    unsigned choice = fuzz_take_byte(&input);
    struct request_limits limits = {choice & 1 ? 1000 : INT64_MAX, choice & 2};
    struct buffer whole = {0}, split = {0};
    parse_all(input, input.length, &limits, &whole);
    parse_all(input, 1 + choice / 4 + input.length / 256, &limits, &split);
    REQUIRE(bytes_equal(buffer_bytes(&whole), buffer_bytes(&split)));
    buffer_release(&whole);
    buffer_release(&split);
}

static void write_seeds(void)
{
    fuzz_seed(LITERAL("\0*2\r\n$3\r\nGET\r\n$10\r\n0123456789\r\n*0\r\n*-1\r\n"));
    fuzz_seed(LITERAL("\3SET \"a\\x41\\n\" 'b\\'c'\r\n\n*1\r\n$4\r\nPING\r\n"));
    fuzz_seed(LITERAL("\4*2147483647\r\n$9223372036854775807\r\nabc"));
}

FUZZ_TARGET("request", run, .write_seeds = write_seeds)
