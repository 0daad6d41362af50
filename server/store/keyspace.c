#include "server/store/keyspace.h"

#include <assert.h>
#include <pthread.h>

#include "server/base/memory.h"
#include "server/store/budget.h"
#include "server/store/reclaim.h"

static struct keyspace *_Atomic by_db[MAX_DATABASES];
static struct keyspace *_Atomic by_id[MAX_KEYSPACES];
static _Atomic unsigned id_limit, flushed_count;
static pthread_mutex_t creation_lock = PTHREAD_MUTEX_INITIALIZER;

struct keyspace *keyspace_of_db(unsigned db)
{
    return atomic_load_explicit(&by_db[db], memory_order_acquire);
}

struct keyspace *keyspace_by_id(unsigned id)
{
    return atomic_load_explicit(&by_id[id], memory_order_acquire);
}

unsigned keyspace_id_limit(void)
{
    return id_limit;
}

static void create(unsigned db)
{
    struct keyspace *keyspace = memory_lines(sizeof *keyspace);
    budget_charge_index((int64_t)memory_size_class(sizeof *keyspace));
    table_init(&keyspace->table);
    keyspace->db = (int)db;
    while (keyspace_by_id(keyspace->id))
        keyspace->id++;
    assert(keyspace->id < MAX_KEYSPACES);

    if (keyspace->id >= id_limit)
        id_limit = keyspace->id + 1;
    by_id[keyspace->id] = keyspace;
    by_db[db] = keyspace;
}

struct keyspace *keyspace_for_writing(unsigned db)
{
    if (UNLIKELY(!keyspace_of_db(db))) {
        pthread_mutex_lock(&creation_lock);
        if (!keyspace_of_db(db))
            create(db);
        pthread_mutex_unlock(&creation_lock);
    }
    return keyspace_of_db(db);
}

static void assign(unsigned db, struct keyspace *keyspace)
{
    by_db[db] = keyspace;
    if (keyspace)
        keyspace->db = (int)db;
}

void keyspace_swap(unsigned db, unsigned other)
{
    struct keyspace *first = keyspace_of_db(db);
    assign(db, keyspace_of_db(other));
    assign(other, first);
}

void keyspace_flush(unsigned db)
{
    struct keyspace *keyspace = keyspace_of_db(db);
    if (!keyspace)
        return;
    by_db[db] = NULL;
    keyspace->db = KEYSPACE_FLUSHED;
    flushed_count++;
}

unsigned keyspaces_flushed_count(void)
{
    return RELAXED_LOAD(flushed_count);
}

bool keyspace_retire(struct keyspace *keyspace)
{
    struct keyspace *expected = keyspace;
    if (!atomic_compare_exchange_strong(&by_id[keyspace->id], &expected, NULL))
        return false;
    flushed_count--;
    table_release(&keyspace->table);
    budget_charge_index(-(int64_t)memory_size_class(sizeof *keyspace));
    reclaim_free(keyspace, memory_size_class(sizeof *keyspace));
    return true;
}
