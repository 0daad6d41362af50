/* Compiled ahead of locking.c, this has every announcement go out as soon as it is made. */
#pragma once

#include "server/clients/announcements.h"

#define unit_begin(client) ((void)(client))
