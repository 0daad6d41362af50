/* The hiredis half of server.h. */
#include <hiredis/hiredis.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/queue.h>

#include "protocol/buffer.h"
#include "protocol/number.h"
#include "protocol/words.h"
#include "tests/support/server.h"

struct link {
    LIST_ENTRY(link) entry;
    redisContext *context;
    struct buffer reply;
};

/* Keeps open links reachable, so that the leak checker passes over them. */
static LIST_HEAD(, link) links;
static pthread_mutex_t links_lock = PTHREAD_MUTEX_INITIALIZER;

struct link *link_open(const struct server *server)
{
    struct link *link = calloc(1, sizeof *link);
    CHECK(link);
    link->context = redisConnectFd(raw_connect(server->port));
    CHECK(link->context);
    pthread_mutex_lock(&links_lock);
    LIST_INSERT_HEAD(&links, link, entry);
    pthread_mutex_unlock(&links_lock);
    return link;
}

struct redisContext *link_context(struct link *link)
{
    return link->context;
}

void link_close(struct link *link)
{
    pthread_mutex_lock(&links_lock);
    LIST_REMOVE(link, entry);
    pthread_mutex_unlock(&links_lock);
    redisFree(link->context);
    buffer_release(&link->reply);
    free(link);
}

__attribute__((format(printf, 2, 0))) static void queue_words(struct link *link, const char *format,
                                                              va_list arguments)
{
    struct buffer text = {0};
    buffer_vprintf(&text, format, arguments);
    struct bytes line = buffer_bytes(&text), word;
    size_t most = line.length / 2 + 1;
    const char **words = malloc(most * sizeof *words);
    size_t *lengths = malloc(most * sizeof *lengths);
    char *space = malloc(line.length + 1), *free_space = space;
    CHECK(words && lengths && space);

    int count = 0;
    enum word_status status;
    for (; (status = words_next(&line, &free_space, &word)) == WORD_FOUND; count++) {
        words[count] = word.data;
        lengths[count] = word.length;
    }
    CHECK(status == WORD_END);
    CHECK_INT(redisAppendCommandArgv(link->context, count, words, lengths), REDIS_OK);
    free(words);
    free(lengths);
    free(space);
    buffer_release(&text);
}

static void render(struct buffer *text, const redisReply *reply)
{
    if (reply->type == REDIS_REPLY_ARRAY) {
        buffer_printf(text, "[");
        for (size_t i = 0; i < reply->elements; i++) {
            buffer_printf(text, "%s", i ? ", " : "");
            render(text, reply->element[i]);
        }
        buffer_printf(text, "]");
    } else if (reply->type == REDIS_REPLY_INTEGER) {
        buffer_printf(text, "%lld", reply->integer);
    } else if (reply->type == REDIS_REPLY_NIL) {
        buffer_printf(text, "(nil)");
    } else {
        buffer_printf(text, "%s", reply->type == REDIS_REPLY_ERROR ? "-" : "");
        buffer_append(text, (struct bytes){reply->str, reply->len});
    }
}

const char *link_receive(struct link *link)
{
    void *reply;
    if (redisGetReply(link->context, &reply) != REDIS_OK)
        FAIL("no reply: %s", link->context->errstr);
    link->reply.length = 0;
    render(&link->reply, reply);
    freeReplyObject(reply);
    buffer_append(&link->reply, (struct bytes){"", 1});
    CHECK(!link->reply.failed);
    return link->reply.data;
}

#define QUEUE_ARGUMENTS(link, format)         \
    do {                                      \
        va_list arguments;                    \
        va_start(arguments, format);          \
        queue_words(link, format, arguments); \
        va_end(arguments);                    \
    } while (0)

void link_queue(struct link *link, const char *format, ...)
{
    QUEUE_ARGUMENTS(link, format);
}

void link_send(struct link *link, const char *format, ...)
{
    QUEUE_ARGUMENTS(link, format);
    for (int is_done = 0; !is_done;)
        CHECK_INT(redisBufferWrite(link->context, &is_done), REDIS_OK);
}

const char *ask(struct link *link, const char *format, ...)
{
    QUEUE_ARGUMENTS(link, format);
    return link_receive(link);
}

static int64_t integer_of(const char *text)
{
    int64_t value;
    if (!number_parse_integer(bytes_of(text), &value))
        FAIL("not an integer: %s", text);
    return value;
}

int64_t ask_integer(struct link *link, const char *format, ...)
{
    QUEUE_ARGUMENTS(link, format);
    return integer_of(link_receive(link));
}

const char *ask_for_error(struct link *link, const char *command)
{
    const char *reply = ask(link, "%s", command);
    return reply[0] == '-' ? reply : NULL;
}

const char *info_field(struct link *link, const char *name)
{
    const char *field = strstr(ask(link, "INFO everything"), test_format("\n%s:", name));
    if (!field)
        FAIL("INFO has no %s", name);
    field += strlen(name) + 2;
    return test_format("%.*s", (int)strcspn(field, "\r"), field);
}

int64_t info_integer(struct link *link, const char *name)
{
    return integer_of(info_field(link, name));
}

/* Connections go to the workers in turn, and a worker answers only between its other jobs. */
void server_await_workers(const struct server *server)
{
    int64_t workers = 1;
    for (int64_t i = 0; i < workers; i++) {
        struct link *link = link_open(server);
        workers = info_integer(link, "threads");
        link_close(link);
    }
}
