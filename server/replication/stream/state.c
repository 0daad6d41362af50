#include "server/replication/stream/state.h"

_Alignas(CACHE_LINE) _Atomic unsigned replication_state;

void replication_set_state(enum replication_state state, bool holds)
{
    if (replication_is(state) == holds)
        return;
    if (holds)
        replication_state |= state;
    else
        replication_state &= ~(unsigned)state;
}
