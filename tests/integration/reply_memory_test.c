/* Replies that wait for their client cost their own size in resident memory, and no more. */
#include "server/base/memory.h"
#include "tests/support/caller.h"
#include "tests/support/emulation.h"
#include "tests/support/usage.h"

enum {
    MEGABYTE = 1 << 20,
    ALLOWANCE = 32 * MEGABYTE,
    /* The requests that are read ahead, the last turn's replies, and the allocator's own. */
    SLACK = 10 * MEGABYTE
};

static struct server *server;
static struct link *control;
static size_t resident_at_start;

static void start_with_value(int size)
{
    if (MEMORY_IS_SANITIZED)
        test_skip("a sanitizer keeps what is freed");
    skip_if_emulated("the emulator's own memory would count");
    control = link_open(server = caller_start_server("--maxmemory 64mb"));
    CHECK_INT(ask_integer(control, "SETRANGE v %d x", size - 1), size);
    server_await_workers(server);
    resident_at_start = usage_bytes(server->process, "VmRSS");
}

static void check_peak(size_t replies)
{
    CHECK_BETWEEN(usage_bytes(server->process, "VmHWM") - resident_at_start, 0, replies + SLACK);
}

static struct caller *ask_without_reading(size_t count)
{
    struct caller *caller = caller_open();
    caller_send(caller, repeated("GET v\r\n", count));
    WAIT_UNTIL(info_integer(control, "reply_allowance_waiting_clients") == 1);
    return caller;
}

CALLER_TEST(unread_small_replies_cost_the_allowance)
{
    start_with_value(300);
    ask_without_reading(200000);
    check_peak(ALLOWANCE);
}

CALLER_TEST(unread_large_replies_cost_the_allowance)
{
    start_with_value(MEGABYTE);
    ask_without_reading(2000);
    check_peak(ALLOWANCE);
}

CALLER_TEST(unread_huge_replies_cost_the_allowance_and_one_more)
{
    start_with_value(10 * MEGABYTE);
    ask_without_reading(200);
    check_peak(ALLOWANCE + 10 * MEGABYTE);
}

CALLER_TEST(slowly_read_replies_cost_the_allowance)
{
    enum {
        SIZE = 100000
    };
    start_with_value(SIZE);
    CHECK_TEXT(ask(control, "SET v %0*d", SIZE, 1), "OK");
    const char *replies = repeated(test_format("$%d\r\n%0*d\r\n", SIZE, SIZE, 1), 40);
    struct caller *caller = ask_without_reading(20000);
    for (int i = 0; i < 20; i++) {
        CHECK(strcmp(caller_receive(caller, strlen(replies)), replies) == 0);
        WAIT_UNTIL(info_integer(control, "reply_allowance_used") > ALLOWANCE);
    }
    check_peak(ALLOWANCE + ALLOWANCE / 8);
}

CALLER_TEST(an_unread_transaction_costs_its_reply)
{
    start_with_value(MEGABYTE);
    caller_send(caller_open(), test_format("MULTI\r\n%sEXEC\r\n", repeated("GET v\r\n", 70)));
    WAIT_UNTIL(info_integer(control, "reply_allowance_used") > ALLOWANCE);
    check_peak((size_t)70 * MEGABYTE);
}

CALLER_TEST(unread_messages_cost_the_output_limit)
{
    start_with_value(1);
    CALLER_EXPECT(caller_open(), "SUBSCRIBE c\r\n", "*3\r\n$9\r\nsubscribe\r\n$1\r\nc\r\n:1\r\n");
    while (ask_integer(control, "PUBLISH c %050000d", 0) == 1)
        continue;
    check_peak((size_t)32 * MEGABYTE);
}
