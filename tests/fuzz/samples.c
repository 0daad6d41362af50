#include "tests/fuzz/samples.h"

#include "protocol/rdb/writer.h"
#include "tests/fuzz/host.h"
#include "tests/fuzz/phrases.h"

enum {
    FOOTER_SIZE = 2 + RDB_CHECKSUM_SIZE
};

/* It holds "a" and 1. */
#define ZIPLIST "\x10\x10\0\0\0\x0d\0\0\0\2\0\0\1a\3\xf2\xff"
/* A listpack of a field, its value and its deadline. */
#define TRIPLE "\x0d\x0d\0\0\0\3\0\1\1\2\1\0\1\xff"

static void visit_payload(struct bytes reply, void (*visit)(struct bytes))
{
    REQUIRE(fuzz_take_line(&reply).data[0] == '$' && reply.length > FOOTER_SIZE);
    visit(bytes_truncate(reply, reply.length - FOOTER_SIZE - strlen("\r\n")));
}

static void visit_group(const char *group, void (*visit)(struct bytes))
{
    struct buffer text = {0};
    struct client client;
    phrases_add_data(&text, group);
    host_connect(&client);
    host_run(&client, buffer_bytes(&text));
    session_close(&client);
    for (int number = 1; number <= 2; number++) {
        text.length = 0;
        buffer_printf(&text, "%s%d", group, number);
        visit_payload(HOST_CALL(bytes_of("DUMP"), buffer_bytes(&text)), visit);
    }
    buffer_release(&text);
}

/* A list whose one entry has a short trailer. Only compressed does it fit in an input. */
static void visit_short_trailer(void (*visit)(struct bytes))
{
    struct buffer pack = {0};
    buffer_append(&pack, LITERAL("\x08\x40\0\0\1\0\xf0\xfa\x3f\0\0"));
    buffer_printf(&pack, "%16378s\x7f\xff\xff", "");
    struct rdb_writer writer = {.compresses = true};
    rdb_write_raw(&writer, LITERAL("\x12\1\2"));
    rdb_write_string(&writer, buffer_bytes(&pack));
    visit(buffer_bytes(&writer.buffer));
    buffer_release(&writer.buffer);
    buffer_release(&pack);
}

void samples_each(void (*visit)(struct bytes value))
{
    static const char *const groups[] = {"string", "bitmap",     "hash",  "list",
                                         "set",    "sorted-set", "stream"};
    /* Without compression, a mutation changes one byte of a node and not all that follow. */
    for (size_t i = 0; i < COUNT_OF(groups); i++)
        visit_group(groups[i], visit);
    host_ask("HSETEX hash2 PXAT 4000000000000 FIELDS 2 a 1 f 2");
    visit_payload(host_ask("DUMP hash2"), visit);
    host_ask("FUNCTION LOAD \"#!lua name=a\\nredis.register_function('a',function() end)\"");
    visit_payload(host_ask("FUNCTION DUMP"), visit);
    host_reset();

    /* Those that this server reads and never writes. */
    visit_short_trailer(visit);
    visit(LITERAL("\0\xc3\5\x0a\0a\xe0\0\0"));
    visit(LITERAL("\1\2\1a\xc0\1"));
    visit(LITERAL("\3\2\1a\0031.5\1b\xfe"));
    visit(LITERAL("\x09\7\1\1a\1\0b\xff"));
    visit(LITERAL("\x0a" ZIPLIST));
    visit(LITERAL("\x0c" ZIPLIST));
    visit(LITERAL("\x0d" ZIPLIST));
    visit(LITERAL("\x0e\1" ZIPLIST));
    visit(LITERAL("\x16\2\5\1a\1x\0\1b\1y"));
    visit(LITERAL("\x17" TRIPLE));
    visit(LITERAL("\x19\0\0\0\0\0\0\0\0" TRIPLE));
    visit(LITERAL("\x14\x0c\x0c\0\0\0\2\0\x81"
                  "a\2\1\1\xff"));
}
