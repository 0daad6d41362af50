#include "protocol/listpack.h"

#include <stdlib.h>

#include "tests/support/test.h"

static uint8_t pack[1 << 22];

static void append(struct listpack_value value)
{
    size_t end = listpack_end(pack);
    listpack_apply(pack, &(struct listpack_edit){end, end, 0, &value, 1});
}

static void build_sample(void)
{
    const char *texts[] = {"a", "5", "-1", "5000", "100000", "-9000000", "5000000000", "07", ""};
    listpack_init(pack);
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++)
        append(listpack_value_of(bytes_of(texts[i])));
}

TEST(bytes_are_those_of_the_format)
{
    static const char expected[] =
        "\x2e\0\0\0\x09\0\x81\x61\x02\x05\x01\xdf\xff\x02\xf1\x88\x13\x03"
        "\xf2\xa0\x86\x01\x04\xf3\xc0\xab\x76\xff\x05"
        "\xf4\x00\xf2\x05\x2a\x01\0\0\0\x09\x82\x30\x37\x03\x80\x01\xff";
    build_sample();
    CHECK(bytes_equal(listpack_bytes(pack), (struct bytes){expected, sizeof expected - 1}));
    CHECK_INT(listpack_find(pack, bytes_of("5000"), 3), listpack_seek(pack, 3));
    CHECK_INT(listpack_find(pack, bytes_of("5"), 3), 0);
    CHECK_INT(listpack_find(pack, bytes_of("7"), 1), 0);
}

TEST(integers_survive_at_every_width)
{
    listpack_init(pack);
    for (int bit = 0; bit < 64; bit++) {
        uint64_t power = (uint64_t)1 << bit, edges[] = {power, power - 1, 0 - power, ~power};
        for (size_t i = 0; i < 4; i++) {
            append(listpack_integer((int64_t)edges[i]));
            size_t last = listpack_backward(pack, listpack_end(pack), 1);
            CHECK_INT(listpack_get(pack, last).integer, edges[i]);
        }
    }
    CHECK(listpack_validate(listpack_bytes(pack)));
}

TEST(strings_survive_at_every_width)
{
    static const char zeros[1 << 21];
    const size_t sizes[][2] = {
        {63, 65},     {64, 67},       {125, 128},     {126, 130},         {4095, 4099},
        {4096, 4103}, {16377, 16384}, {16378, 16386}, {2097145, 2097153}, {2097146, 2097155}};
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        listpack_init(pack);
        append(listpack_value_of((struct bytes){zeros, sizes[i][0]}));
        CHECK_INT(listpack_size(pack), LISTPACK_EMPTY_SIZE + sizes[i][1]);
        CHECK_INT(listpack_get(pack, LISTPACK_FIRST).string.length, sizes[i][0]);
        CHECK_INT(listpack_backward(pack, listpack_end(pack), 1), LISTPACK_FIRST);
        CHECK(listpack_validate(listpack_bytes(pack)));
    }
}

TEST(counts_beyond_the_header)
{
    listpack_init(pack);
    for (int i = 0; i < 70000; i++)
        append(listpack_integer(i));
    CHECK_INT(listpack_count(pack), 70000);
    listpack_apply(pack, &(struct listpack_edit){.from = LISTPACK_FIRST,
                                                 .to = listpack_seek(pack, 69000),
                                                 .removed = 69000});
    CHECK_INT(pack[4] | pack[5] << 8, 1000);
    CHECK_INT(listpack_get(pack, LISTPACK_FIRST).integer, 69000);
}

TEST(damage_is_refused_or_harmless)
{
    build_sample();
    uint64_t seed = 1;
    size_t accepted = 0;
    for (int round = 0; round < 50000; round++) {
        size_t size =
            round % 2 ? listpack_size(pack) : 1 + test_random(&seed) % listpack_size(pack);
        uint8_t *copy = malloc(size);
        CHECK(copy);
        memcpy(copy, pack, size);
        copy[0] = (uint8_t)size;
        copy[size - 1] = 0xff;
        copy[test_random(&seed) % size] = (uint8_t)test_random(&seed);
        if (listpack_validate((struct bytes){(char *)copy, size})) {
            size_t count = listpack_count(copy);
            CHECK_INT(listpack_forward(copy, LISTPACK_FIRST, count), size - 1);
            CHECK_INT(listpack_backward(copy, size - 1, count), LISTPACK_FIRST);
            accepted++;
        }
        free(copy);
    }
    CHECK_BETWEEN(accepted, 1000, 25000);
}
