#include "server/config/directive.h"
#include "server/store/compressor.h"

static bool is_on, is_eager;

static void publish_mode(void)
{
    compressor_set_mode(is_eager ? COMPRESSOR_EAGER : is_on ? COMPRESSOR_LAZY : COMPRESSOR_OFF);
}

static void publish_is_on(const struct value *value)
{
    is_on = value->number;
    publish_mode();
}

static void publish_is_eager(const struct value *value)
{
    is_eager = value->number;
    publish_mode();
}

const struct directive compression_directives[] = {
    {"value-compression", "no", BOOLEAN, PUBLISHED_BY(publish_is_on),
     HELP("Whether to compress strings once the cache is nearly full.")},
    {"debug-compress-all", "no", BOOLEAN, PUBLISHED_BY(publish_is_eager), HIDDEN,
     HELP("For tests: compresses every string as it is written.")},
    {0},
};
