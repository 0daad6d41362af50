/* A format for struct on the first line, then bytes for it, for cmsgpack and for cjson. */
#include "tests/fuzz/host.h"

static const char SCRIPT[] =
    "local format, data = ARGV[1], ARGV[2]\n"
    "local function all(ok, ...) return ok and {n = select('#', ...), ...} end\n"

    "local values = all(pcall(cmsgpack.unpack, data))\n"
    "if values and values.n > 0 and values.n < 1000 then\n"
    "  local packed = cmsgpack.pack(unpack(values, 1, values.n))\n"
    /* A key that nests too deep is packed as nil, which no table can take back. */
    "  local again = all(pcall(cmsgpack.unpack, packed))\n"
    "  assert(again and again.n == values.n or not again and #data > 16, 'cmsgpack lost a value')\n"
    "  pcall(cjson.encode, values)\n"
    "end\n"
    "pcall(cmsgpack.unpack_limit, data, format:byte(1), format:byte(2))\n"
    "pcall(cjson.decode, data)\n"

    "local fields = all(pcall(struct.unpack, format, data))\n"
    "local is_fixed, size = pcall(struct.size, format)\n"
    "if fields and fields.n < 1000 then\n"
    "  local ok, packed = pcall(struct.pack, format, unpack(fields, 1, fields.n - 1))\n"
    "  assert(not is_fixed or ok and #packed == size and fields[fields.n] == size + 1,\n"
    "         'struct disagrees about a size')\n"
    "end\n"
    "pcall(struct.unpack, format, data, tonumber(data) or 2)\n"
    "pcall(struct.pack, format, unpack(values or {data}, 1, 8))\n"
    "return 1";

static void run(struct bytes input)
{
    struct bytes format = fuzz_take_line(&input);
    struct bytes reply = HOST_CALL(bytes_of("EVAL"), LITERAL(SCRIPT), bytes_of("0"), format, input);
    if (!bytes_equal(reply, bytes_of(":1\r\n")))
        fuzz_fail("%.*s", BYTES_PRINTF(reply));
}

static void write_seeds(void)
{
    fuzz_seed(LITERAL(">!4bBhHi3I8fdx<lLT\n0123456789012345678901234567890123456789012345678901234"
                      "567890123456789"));
    fuzz_seed(LITERAL("Bc0sc2\n\2abtext\0cd"));
    fuzz_seed(LITERAL("\2\1\n\x93\1\xa1x\x82\xc3\xc0\xd1\xff\0\xcb\x40\1\2\3\4\5\6\7\xdc\0\1\xe0"));
    fuzz_seed(LITERAL("s\n{\"a\":[1.5e3,null,true,\"\\u00e9\"]}"));
}

FUZZ_TARGET("codecs", run, .write_seeds = write_seeds, .set_up = host_open)
