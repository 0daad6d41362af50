/* /metrics and /health over HTTP, served by the main thread. */
#pragma once

struct event_base;

/* Does nothing unless metrics-port is set. Exits with the reason if it cannot listen. */
void metrics_open(struct event_base *base);
void metrics_close(void);
