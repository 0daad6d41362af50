/* Where the server says that it is, for clients that prefer a near one. */
#include "server/config/config.h"
#include "server/stats/info.h"

static void write_zone(struct info *info)
{
    struct buffer zone = {0};
    config_format("availability-zone", &zone);
    if (zone.length)
        info_text(info, "availability_zone", "Where the server says that it is.", "%.*s",
                  BYTES_PRINTF(buffer_bytes(&zone)));
    buffer_release(&zone);
}
INFO_FIELDS(INFO_SERVER, write_zone)
