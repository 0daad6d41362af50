/* Expands the compressed strings that have turned hot, and evicts to make room for them. */
#pragma once

/* Between batches, for what this thread has read. It needs a read section, and no stripe held. */
void hot_strings_expand(void);
