#pragma once

#define LAZYCACHE_VERSION "0.1.0"
/* The Redis whose behaviour we match. Clients choose features by it. */
#define REDIS_VERSION "7.0.15"
#define REDIS_VERSION_NUMBER 0x07000f
