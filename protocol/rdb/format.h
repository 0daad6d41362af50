/*
 * The numbers of Redis's RDB format.
 *
 *     file    = "REDIS" version:4 digits  record...  RDB_END  crc64
 *     record  = opcode operands  |  type key value
 *     payload = type value  version:u16  crc64                 (of DUMP and RESTORE)
 */
#pragma once

#define RDB_MAGIC "REDIS"

enum {
    RDB_VERSION_WRITTEN = 10,
    RDB_VERSION_NEWEST = 12,
    RDB_VERSION_FIRST_CHECKSUMMED = 5,
    RDB_CHECKSUM_SIZE = 8
};

enum rdb_type {
    RDB_STRING = 0,
    RDB_LIST = 1,
    RDB_SET = 2,
    RDB_ZSET_TEXT_SCORES = 3,
    RDB_HASH = 4,
    RDB_ZSET = 5,
    RDB_MODULE_1 = 6,
    RDB_MODULE_2 = 7,
    RDB_HASH_ZIPMAP = 9,
    RDB_LIST_ZIPLIST = 10,
    RDB_SET_INTSET = 11,
    RDB_ZSET_ZIPLIST = 12,
    RDB_HASH_ZIPLIST = 13,
    RDB_LIST_ZIPLISTS = 14,
    RDB_STREAM_1 = 15,
    RDB_HASH_LISTPACK = 16,
    RDB_ZSET_LISTPACK = 17,
    RDB_LIST_LISTPACKS = 18,
    RDB_STREAM_2 = 19,
    RDB_SET_LISTPACK = 20,
    RDB_STREAM_3 = 21,
    RDB_FIRST_HASH_WITH_TTLS = 22,
    RDB_LAST_HASH_WITH_TTLS = 25
};

enum rdb_opcode {
    RDB_SLOT_SIZES = 244,
    RDB_FUNCTION = 245, /* one string: a library's code */
    RDB_PRERELEASE_FUNCTION = 246,
    RDB_MODULE_DATA = 247,
    RDB_IDLE = 248,
    RDB_FREQUENCY = 249,
    RDB_AUX = 250,
    RDB_DATABASE_SIZES = 251,
    RDB_EXPIRY_MILLISECONDS = 252,
    RDB_EXPIRY_SECONDS = 253,
    RDB_SELECT = 254,
    RDB_END = 255
};

/* What each node of RDB_LIST_LISTPACKS holds. */
enum {
    RDB_NODE_ONE_ELEMENT = 1,
    RDB_NODE_LISTPACK = 2
};

/* The first byte of a length, or of a string that has none. Lengths are big-endian. */
enum {
    RDB_LENGTH_14_BITS = 0x40,
    RDB_LENGTH_32_BITS = 0x80,
    RDB_LENGTH_64_BITS = 0x81,
    RDB_STRING_INT8 = 0xc0,
    RDB_STRING_INT16 = 0xc1,
    RDB_STRING_INT32 = 0xc2,
    RDB_STRING_LZF = 0xc3
};
