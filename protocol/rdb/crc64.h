/* The checksum of RDB files and payloads: CRC-64 with Jones's polynomial, reflected. */
#pragma once

#include <stdint.h>

#include "protocol/bytes.h"

/* Start with 0, and pass each result on with the next bytes. */
uint64_t crc64(uint64_t crc, struct bytes bytes);
