/* Builds values from the RDB format. The bytes are not trusted, so every one of them is checked. */
#pragma once

#include "server/snapshot/decoder.h"
#include "server/store/store.h"

struct decoded {
    struct object *object; /* the caller's to store or discard */
    struct bytes string;   /* if there is no object; it lasts until the next value is decoded */
    bool is_empty;         /* a collection with no element, which no key may hold */
};

bool decode_knows(unsigned type);
/* Returns false after a fault, which the reader then describes. */
bool decode_value(struct decoder *decoder, unsigned type, struct decoded *value);
void decoder_release(struct decoder *decoder);

/* As store_set_string() and store_set_object(). */
struct item *decoded_store(const struct decoded *value, const struct key *key, struct item *old,
                           int64_t expires_at);
void decoded_discard(const struct decoded *value);

/* How a key had been used. Either figure is negative if it is not known. */
struct usage {
    int64_t idle_seconds, frequency;
};

#define USAGE_UNKNOWN ((struct usage){-1, -1})

/* Gives the item whichever figure the eviction policy has a use for. */
void usage_apply(struct usage usage, struct item *item);
