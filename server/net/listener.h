/* The listening sockets, which the main thread serves. */
#pragma once

struct event_base;

/* Exits with the reason if an address that is not optional cannot be had. */
void listeners_open(struct event_base *base);
void listeners_close(void);
