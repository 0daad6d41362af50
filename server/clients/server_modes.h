/* Rare states of the whole server. They share a word, so that one test rules them all out. */
#pragma once

#include <stdint.h>

enum server_mode {
    SERVER_PAUSED = 1 << 0,
    SERVER_MONITORED = 1 << 1,
    SERVER_HOLDS_KEYS = 1 << 2 /* see key_holds.h */
};

extern _Atomic uint32_t server_modes;
