#pragma once

#include "tests/support/server.h"

/* A plain socket that has sent HELLO 3 and read the answer. */
int raw_connect_resp3(int port);
