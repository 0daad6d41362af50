#include "server/clients/server_modes.h"

_Alignas(64) _Atomic uint32_t server_modes;
