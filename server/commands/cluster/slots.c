#include "server/commands/cluster/slots.h"

#include "server/clients/client.h"
#include "server/store/database.h"

/* XMODEM's, a byte at a time: the polynomial is x^16 + x^12 + x^5 + 1. */
static uint16_t crc16(struct bytes bytes)
{
    uint16_t crc = 0;
    for (size_t i = 0; i < bytes.length; i++) {
        unsigned quotient = (crc >> 8) ^ (unsigned char)bytes.data[i];
        quotient ^= quotient >> 4;
        crc = (uint16_t)((unsigned)crc << 8 ^ quotient << 12 ^ quotient << 5 ^ quotient);
    }
    return crc;
}

/* What lies between the first { and the next }, if that is anything; or else the whole name. */
static struct bytes hash_tag_of(struct bytes name)
{
    const char *open = name.length ? memchr(name.data, '{', name.length) : NULL;
    if (!open)
        return name;
    struct bytes rest = bytes_after(name, (size_t)(open - name.data) + 1);
    const char *close = memchr(rest.data, '}', rest.length);
    return close && close > rest.data ? bytes_truncate(rest, (size_t)(close - rest.data)) : name;
}

static int64_t slot_of(struct bytes name)
{
    return crc16(hash_tag_of(name)) % SLOT_COUNT;
}

void cluster_keyslot(struct call *call)
{
    reply_integer(call->reply, slot_of(call->argv[2]));
}

/* An index by slot would cost every key memory, so a search looks at them all. */
struct search {
    int64_t slot, most;
    struct reply *names; /* NULL to count only */
    size_t found;
};

static void take_if_in_slot(void *context, struct item *item)
{
    struct search *search = context;
    if (search->found == (size_t)search->most || slot_of(item_key(item)) != search->slot)
        return;
    search->found++;
    if (search->names)
        reply_bulk(search->names, item_key(item));
}

void cluster_countkeysinslot(struct call *call)
{
    struct search search = {.most = INT64_MAX};
    if (!arg_integer(call, 2, &search.slot))
        return;
    if (search.slot < 0 || search.slot >= SLOT_COUNT) {
        call_fail(call, "ERR Invalid slot");
        return;
    }
    database_each(call->client->db, take_if_in_slot, &search);
    reply_count(call->reply, search.found);
}

void cluster_getkeysinslot(struct call *call)
{
    struct search search = {.names = call->reply};
    if (!arg_integer(call, 2, &search.slot) || !arg_integer(call, 3, &search.most))
        return;
    if (search.slot < 0 || search.slot >= SLOT_COUNT || search.most < 0) {
        call_fail(call, "ERR Invalid slot or number of keys");
        return;
    }
    size_t mark = reply_mark(call->reply);
    database_each(call->client->db, take_if_in_slot, &search);
    reply_header_at(call->reply, mark, reply_array, search.found);
}
