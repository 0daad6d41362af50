#include "protocol/rdb/crc64.h"
#include "protocol/rdb/reader.h"
#include "protocol/rdb/writer.h"
#include "server/base/macros.h"
#include "tests/support/dataset.h"

TEST(checksum_has_the_published_check_value)
{
    CHECK(crc64(0, bytes_of("123456789")) == UINT64_C(0xe9c6d914c4b8d9ca));
}

TEST(checksum_does_not_depend_on_how_the_bytes_are_split)
{
    struct bytes text = bytes_of("Sixteen bytes at a time, and then one by one to the very end.");
    uint64_t bytewise = 0;
    for (size_t i = 0; i < text.length; i++)
        bytewise = crc64(bytewise, (struct bytes){text.data + i, 1});
    CHECK(crc64(0, text) == bytewise);
}

TEST(lengths_and_strings_come_back_from_a_payload)
{
    const uint64_t lengths[] = {0, 63, 64, 16383, 16384, UINT32_MAX, UINT64_C(1) << 32, UINT64_MAX};
    const char *strings[] = {"", "-128", "128", "-32769", "2147483648", "007", "-0", "text"};
    struct bytes spaces = bytes_of(test_format("%100000s", ""));
    struct rdb_writer writer = {.compresses = true};
    for (size_t i = 0; i < COUNT_OF(lengths); i++) {
        rdb_write_length(&writer, lengths[i]);
        rdb_write_string(&writer, bytes_of(strings[i]));
    }
    rdb_write_string(&writer, spaces);
    rdb_write_payload_footer(&writer);
    CHECK_BETWEEN(writer.buffer.length, 1000, 2000);

    struct rdb_reader reader;
    struct buffer space = {0};
    CHECK(rdb_open_payload(&reader, buffer_bytes(&writer.buffer)));
    for (size_t i = 0; i < COUNT_OF(lengths); i++) {
        CHECK(rdb_read_length(&reader) == lengths[i]);
        CHECK(bytes_equal(rdb_read_string(&reader, &space), bytes_of(strings[i])));
    }
    CHECK(bytes_equal(rdb_read_string(&reader, &space), spaces));
    CHECK(!reader.failed && !rdb_bytes_left(&reader));

    writer.buffer.data[3] ^= 1;
    CHECK(!rdb_open_payload(&reader, buffer_bytes(&writer.buffer)));
    buffer_release(&space);
    buffer_release(&writer.buffer);
}

static void check_refused(struct bytes input, const char *cause)
{
    struct rdb_reader reader = {.input = input};
    struct buffer space = {0};
    CHECK_INT(rdb_read_string(&reader, &space).length, 0);
    CHECK_CONTAINS(reader.fault, cause);
    CHECK_BETWEEN(space.capacity, 0, 1000);
    buffer_release(&space);
}

TEST_CASE(refuses_a_string_past_the_end, check_refused, LITERAL("\x80\x7f\0\0\0x"), "ends too soon")
TEST_CASE(refuses_an_unknown_length, check_refused, LITERAL("\x82"), "0x82")
TEST_CASE(refuses_an_impossible_expansion, check_refused, LITERAL("\xc3\x02\x80\x7f\0\0\0\0x"),
          "cannot stand for")
TEST_CASE(refuses_a_reference_before_the_start, check_refused, LITERAL("\xc3\x02\x03\x20\x05"),
          "damaged")
