#include "tests/soak/shifting.h"

#include <hiredis/hiredis.h>
#include <stdio.h>

#include "protocol/buffer.h"
#include "server/base/macros.h"

enum {
    HOT_EVERY = 10,
    KEYS_AT_ONCE = 2 * HOT_EVERY,
    ELEMENTS_AT_ONCE = 20,
    LARGEST_ELEMENT = 1 << 20,
    PIPELINED_BYTES = 256 * 1024,
    TOUCHES_PER_FILL = 8
};

static const struct {
    const char *command;
    bool is_numbered; /* whether a field or a score goes before each element */
    size_t overhead;  /* roughly, of an element of a large collection */
} types[] = {
    [SHIFTING_STRINGS] = {"SET", false, 60}, [SHIFTING_HASHES] = {"HSET", true, 40},
    [SHIFTING_SETS] = {"SADD", false, 30},   [SHIFTING_SORTED_SETS] = {"ZADD", true, 70},
    [SHIFTING_LISTS] = {"RPUSH", false, 5},  [SHIFTING_STREAMS] = {"XADD", false, 110},
};

static struct link *writer;
static size_t awaited, unanswered_bytes;
static char filler[LARGEST_ELEMENT];

static void await_replies(void)
{
    for (unanswered_bytes = 0; awaited > 0; awaited--) {
        const char *reply = link_receive(writer);
        /* A stream may be evicted while it is being written. */
        if (reply[0] == '-' && !strstr(reply, "NOGROUP"))
            FAIL("%.200s", reply);
    }
}

static void count_request(size_t bytes)
{
    awaited++;
    if ((unanswered_bytes += bytes + 64) > PIPELINED_BYTES)
        await_replies();
}

static void put(struct buffer *request, const char *text, size_t length, size_t padding)
{
    buffer_printf(request, "$%zu\r\n", length + padding);
    buffer_append(request, (struct bytes){text, length});
    buffer_append(request, (struct bytes){filler, padding});
    buffer_append(request, bytes_of("\r\n"));
}

static void put_word(struct buffer *request, const char *word)
{
    put(request, word, strlen(word), 0);
}

/* One request, with the elements from `first` up to `end`. */
static void add(enum shifting_type type, const char *key, int first, int end, int size)
{
    bool is_numbered = types[type].is_numbered, is_entry = type == SHIFTING_STREAMS;
    struct buffer request = {0};
    buffer_printf(&request, "*%d\r\n", 2 + 2 * is_entry + (end - first) * (1 + is_numbered));
    put_word(&request, types[type].command);
    put_word(&request, key);
    if (is_entry) {
        put_word(&request, "*");
        put_word(&request, "field");
    }
    for (int element = first; element < end; element++) {
        char number[16];
        size_t length = (size_t)snprintf(number, sizeof number, "%d", element);
        if (is_numbered)
            put(&request, number, length, 0);
        put(&request, number, length, (size_t)size - length);
    }
    CHECK(!request.failed);
    CHECK_INT(redisAppendFormattedCommand(link_context(writer), request.data, request.length), 0);
    count_request(request.length);
    buffer_release(&request);
}

static void add_to_key(enum shifting_type type, int number, int first, int end, int size)
{
    char key[16];
    snprintf(key, sizeof key, "k%d", number);
    if (type != SHIFTING_STREAMS) {
        add(type, key, first, end, size);
        return;
    }
    if (first == 0) {
        link_queue(writer, "XGROUP CREATE %s group 0 MKSTREAM", key);
        count_request(0);
    }
    for (int element = first; element < end; element++)
        add(type, key, element, element + 1, size);
    link_queue(writer, "XREADGROUP GROUP group reader%d STREAMS %s >", first % 3, key);
    count_request((size_t)(end - first) * (size_t)size);
}

static void touch_hot_keys(int key_count)
{
    for (int number = 0; number < key_count; number += HOT_EVERY) {
        link_queue(writer, "TOUCH k%d", number);
        count_request(0);
    }
}

static struct {
    int key_count;
    size_t bytes, touch_interval, next_touch;
} written;

/* Keys are written side by side, which mixes their blocks. */
static void write_some_keys(enum shifting_type type, int elements, int size, size_t phase_end)
{
    int first_key = written.key_count;
    written.key_count += KEYS_AT_ONCE;
    if (type == SHIFTING_STRINGS)
        elements = 1;
    for (int first = 0, end; first < elements && written.bytes < phase_end; first = end) {
        end = first + 1 + (ELEMENTS_AT_ONCE - 1) * (size < 10000);
        end = end < elements ? end : elements;
        for (int number = first_key; number < written.key_count; number++)
            add_to_key(type, number, first, end, size);
        written.bytes +=
            KEYS_AT_ONCE * (size_t)(end - first) * ((size_t)size + types[type].overhead);
        if (written.bytes >= written.next_touch) {
            touch_hot_keys(written.key_count);
            written.next_touch = written.bytes + written.touch_interval;
        }
    }
}

void shifting_run(struct link *link, const struct shifting *load, size_t maxmemory)
{
    writer = link;
    memset(filler, 'x', sizeof filler);
    memset(&written, 0, sizeof written);
    written.touch_interval = maxmemory / TOUCHES_PER_FILL;
    unsigned turn = 0;
    for (const int *size = load->sizes; size < load->sizes + COUNT_OF(load->sizes) && *size;
         size++) {
        size_t phase_end = written.bytes + maxmemory * 5 / 4;
        while (written.bytes < phase_end)
            write_some_keys(load->type == SHIFTING_ALL_TYPES ? turn++ % SHIFTING_ALL_TYPES
                                                             : load->type,
                            load->elements, *size, phase_end);
    }
    await_replies();
}
