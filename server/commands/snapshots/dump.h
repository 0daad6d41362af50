#pragma once

#include "protocol/buffer.h"
#include "server/store/item.h"

/* What DUMP gives for the item, for the caller to release. Check `failed`. */
struct buffer dump_payload(const struct item *item);
