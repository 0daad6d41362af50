/* Every field of INFO, in Prometheus's text format. */
#pragma once

#include "protocol/buffer.h"

#define PROMETHEUS_CONTENT_TYPE "text/plain; version=0.0.4; charset=utf-8"

/* Needs a batch (txn.h). */
void prometheus_render(struct buffer *text);
