#pragma once

#define LAZYCACHE_VERSION "0.1.0"
/* The Redis whose commands we have. Clients choose features by it. */
#define REDIS_VERSION "7.4.0"
#define REDIS_VERSION_NUMBER 0x070400
