/* Reads stream IDs from arguments. */
#pragma once

#include "server/engine/call.h"
#include "server/types/stream_id.h"

#define ERROR_STREAM_ID "ERR Invalid stream ID specified as stream command argument"

/* Reads "ms-sequence", or "ms" alone with the given sequence. */
bool stream_parse_id(struct bytes text, uint64_t sequence, struct stream_id *id);

/* Each of those below replies with an error when it returns false. */

bool arg_stream_id(const struct call *call, size_t index, struct stream_id *id);
/* Checks that the arguments from `first` on are all IDs, so that a command does all or nothing. */
bool args_are_stream_ids(const struct call *call, size_t first);
/* This also takes "-" and "+"... */
bool arg_stream_position(const struct call *call, size_t index, struct stream_id *id);
/* ...and these an ID after "(" too, which leaves it out. */
bool arg_stream_start(const struct call *call, size_t index, struct stream_id *id);
bool arg_stream_end(const struct call *call, size_t index, struct stream_id *id);
