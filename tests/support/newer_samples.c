#include "tests/support/newer_samples.h"

#include <stdio.h>

#include "protocol/rdb/format.h"

// clang-format off
#define BYTES(text) {text, sizeof(text) - 1}
#define TEXT_VALUE BYTES("\0\1v")
#define TIME "\1\0\0\0\0\0\0\0"
#define LATE "\0\xd8\xc3\x2c\xbb\3\0\0" /* 4102444800000 */
#define ID_5_0 "\0\0\0\0\0\0\0\5" "\0\0\0\0\0\0\0\0"
/* The entry 5-0 {f: v}, and a group g in which it is pending. The group's consumers come next. */
#define STREAM_AND_GROUP                                                                      \
    "\1" "\x10" ID_5_0 "\x1d" "\x1d\0\0\0" "\x0a\0" "\1\1" "\0\1" "\1\1" "\x81" "f\2" "\0\1"  \
    "\2\1" "\0\1" "\0\1" "\x81" "v\2" "\4\1" "\xff" "\1" "\5\0" "\5\0" "\0\0" "\1"            \
    "\1" "\1g" "\5\0" "\1" "\1" ID_5_0 TIME "\2"
#define CONSUMER "\1" "\1c" TIME TIME "\1" ID_5_0
#define PRODUCERS "\x40\x64" "\x40\x64" "\1" "\1p" "\1" "\1t" "\5\0" "\1" "\0"
#define TEMPLATES BYTES("\xf2\3" "\1" "\1x" "\xf2\7" "\2" "\1f" "\xc0\5")
#define PACKED_NAMES "\0" "\x0c" "\x0c\0\0\0" "\2\0" "\x81" "f\2" "\5\1" "\xff"
#define PLAIN_NAMES "\1" "\2" "\1f" "\xc0\5"
#define PACKED_VALUES "\x0e" "\x0e\0\0\0" "\3\0" "\7\1" "\x81" "v\2" "\6\1" "\xff"
#define PLAIN_VALUES "\1v" "\xc0\6"
#define IS_THE_HASH .question = "HGETALL k", .answer = "[f, v, 5, 6]"
#define MODULE_ID "\x81\x45\xe2\x52\x38\xdf\x91\x2c\3"
#define MODULE_VALUES "\1\5" "\2\5" "\3" "four" "\4" "eight..." "\5\1s" "\0"

const struct newer_sample newer_samples[] = {
    {13, BYTES("\x1a" STREAM_AND_GROUP CONSUMER PRODUCERS),
     .question = "XPENDING k g", .answer = "[1, 5-0, 5-0, [[c, 1]]]"},
    {14, BYTES("\x1b" STREAM_AND_GROUP CONSUMER "\0" PRODUCERS),
     .question = "XPENDING k g", .answer = "[1, 5-0, 5-0, [[c, 1]]]"},
    {14, BYTES("\x1b" STREAM_AND_GROUP "\0" "\1" ID_5_0 PRODUCERS),
     .question = "XCLAIM k g c 0 5-0", .answer = "[[5-0, [f, v]]]"},
    {80, BYTES("\x15" STREAM_AND_GROUP CONSUMER), .question = "XLEN k", .answer = "1"},
    {12, BYTES("\x16" "\1" "\0" "\1f\1v"), .question = "HGETALL k", .answer = "[f, v]"},
    {12, BYTES("\x18" LATE "\1" "\3" "\1f\1v"),
     .question = "HPEXPIRETIME k FIELDS 1 f", .answer = "[4102444800002]"},
    {12, BYTES("\x19" LATE "\x17" "\x17\0\0\0" "\3\0" "\x81" "f\2" "\x81" "v\2" "\xf4" LATE "\x09\xff"),
     .question = "HPEXPIRETIME k FIELDS 1 f", .answer = "[4102444800000]"},
    {80, BYTES("\x16" "\1" "\1f\1v" LATE),
     .question = "HPEXPIRETIME k FIELDS 1 f", .answer = "[4102444800000]"},
    {15, BYTES("\x1d" PACKED_NAMES PACKED_VALUES), IS_THE_HASH},
    {15, BYTES("\x1d" PLAIN_NAMES PACKED_VALUES), IS_THE_HASH},
    {15, BYTES("\x1f" PACKED_NAMES PLAIN_VALUES), IS_THE_HASH},
    {16, BYTES("\x1f" PLAIN_NAMES PLAIN_VALUES), IS_THE_HASH},
    {15, BYTES("\x1e" PACKED_VALUES), IS_THE_HASH, .before = TEMPLATES},
    {17, BYTES("\x20\7" PLAIN_VALUES), IS_THE_HASH, .before = TEMPLATES},
    {79, TEXT_VALUE, .question = "GET k", .answer = "v"},
    {99, TEXT_VALUE, .question = "GET k", .answer = "v"},
    {80, TEXT_VALUE, .question = "GET k", .answer = "v",
     .before = BYTES("\xf3" "\3job" "\2" "\1\2" "\3\4")},

    {12, BYTES("\7" MODULE_ID MODULE_VALUES),
     .answer = "Redis wrote a value of the module type ReJSON-RL (type 7 in RDB version 12)"},
    {14, BYTES("\x1c" "\4" "\1\x09" "\0\0\1a" "\1\1" TIME "\2\2" TIME "\x09\3\1b"),
     .answer = "Redis wrote an array (type 28 in RDB version 14), which is not supported"},
    {17, BYTES("\x21" "\x08" "\3map"), .answer = "a roaring bitmap (type 33 in RDB version 17)"},
    {17, BYTES("\x22" TIME "\x0c" "\x0c\0\0\0" "\2\0" "\x81" "m\2" "\1\1" "\xff"),
     .answer = "a set whose members expire (type 34"},
    {17, BYTES("\x23" TIME "\2" "\0\1a" "\1\1b"), .answer = "a set whose members expire (type 35"},
    {81, BYTES("\x17" "\1" "\2/a" "\2" "\1f\1v" "\1g\1w"),
     .answer = "Valkey wrote a path hash (type 23 in RDB version 81)"},
    {12, TEXT_VALUE, .answer = "data of the module type ReJSON-RL (type 247",
     .before = BYTES("\xf7" MODULE_ID "\2\1" MODULE_VALUES)},
    {13, TEXT_VALUE, .answer = "a module's data about a key (type 243",
     .before = BYTES("\xf3" "\2" "four" MODULE_VALUES "four" "\0")},
    {17, TEXT_VALUE, .answer = "a blessed key (type 241", .before = BYTES("\xf1")},

    {82, BYTES("\x18\0"), .answer = "Valkey wrote a set whose members expire (type 24",
     .cannot_be_skipped = true},
    {81, TEXT_VALUE, .answer = "Valkey wrote a command for a replica (type 242",
     .before = BYTES("\xf2"), .cannot_be_skipped = true},
    {80, BYTES("\x1a\0"), .answer = "Valkey wrote data of an unknown kind (type 26 in RDB version 80)",
     .cannot_be_skipped = true},
    {18, BYTES("\x28\0"), .answer = "Redis wrote data of an unknown kind (type 40 in RDB version 18)",
     .cannot_be_skipped = true},
    {18, BYTES("\x10\1?"), .answer = "a value in a new layout (type 16 in RDB version 18)",
     .cannot_be_skipped = true},
    {0},
};
// clang-format on

const char *newer_sample_header(const struct newer_sample *sample)
{
    static char header[2 * RDB_HEADER_SIZE];
    const char *magic = sample->version < RDB_VERSION_FIRST_VALKEY ? RDB_MAGIC : RDB_VALKEY_MAGIC;
    snprintf(header, sizeof header, "%s%0*u", magic, RDB_HEADER_SIZE - (int)strlen(magic),
             sample->version);
    return header;
}

void newer_sample_records(const struct newer_sample *sample, struct buffer *records)
{
    buffer_append(records, sample->before);
    buffer_append(records, bytes_truncate(sample->value, 1));
    buffer_append(records, bytes_of("\1k"));
    buffer_append(records, bytes_after(sample->value, 1));
}
