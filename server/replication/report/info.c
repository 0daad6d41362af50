#include "server/replication/report/info.h"

#include <stdio.h>

#include "protocol/number.h"
#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/config/replication_settings.h"
#include "server/replication/primary/replicas.h"
#include "server/replication/replica/failover.h"
#include "server/replication/replica/role.h"
#include "server/stats/info.h"

static int64_t seconds_since(int64_t time)
{
    return (clock_monotonic_microseconds() - time) / 1000000;
}

/* As a replica */

static void write_sync(struct info *info, const struct link_status *link)
{
    int64_t size = link->snapshot_size, received = link->snapshot_received;
    info_gauge(info, "master_sync_total_bytes", "The snapshot's size, or 0 if it is unknown.",
               size);
    info_gauge(info, "master_sync_read_bytes", "Bytes of the snapshot that have come.", received);
    info_gauge(info, "master_sync_left_bytes", "Its size less those bytes.", size - received);
    info_decimal(info, "master_sync_perc", "The percentage that has come, if its size is known.",
                 100 * info_ratio((double)received, (double)size), 2);
    info_gauge(info, "master_sync_last_io_seconds_ago", "Seconds since some of it came.",
               seconds_since(link->heard_at));
}

static void write_link(struct info *info, const struct link_status *link, int64_t offset)
{
    bool is_up = link->stage == LINK_UP;
    /* The old data may be of any history, so its offset must not be compared with the others'. */
    if (link->has_refused_snapshot)
        offset = 0;
    info_text(info, "master_host", "The primary's host.", "%s", link->primary.host);
    info_gauge(info, "master_port", "The primary's port.", link->primary.port);
    info_text(info, "master_link_status", "Whether the primary is being followed.", "%s",
              is_up ? "up" : "down");
    info_gauge(info, "master_last_io_seconds_ago",
               "Seconds since the primary was heard from, or -1 if the link is down.",
               is_up ? seconds_since(link->heard_at) : -1);
    info_gauge(info, "master_sync_in_progress", "Whether a full sync is being received or loaded.",
               link->stage == LINK_SYNCING);
    info_gauge(info, "slave_read_repl_offset", "The offset that has been received.",
               offset + link->unapplied);
    info_gauge(info, "slave_repl_offset", "The offset that has been applied.", offset);
    if (link->stage == LINK_SYNCING)
        write_sync(info, link);
    if (!is_up)
        info_gauge(info, "master_link_down_since_seconds",
                   "Seconds since the link was up, or -1 if it never was.",
                   link->down_since ? seconds_since(link->down_since) : -1);
    /* Sentinel puts priority before offset, and would wipe the others with what this one lacks. */
    info_gauge(info, "slave_priority", "Sentinel promotes the lowest, and never 0.",
               link->has_refused_snapshot ? 0 : replication_settings.priority);
    info_gauge(info, "slave_read_only", "Whether clients' writes are refused.",
               replication_settings.is_read_only);
    info_gauge(info, "replica_announced", "Whether Sentinel may tell clients of it.",
               replication_settings.is_announced);
}

/* As a primary */

struct listing {
    struct info *info;
    size_t count;
};

static void write_replica(void *context, struct replica *replica)
{
    struct listing *listing = context;
    struct info *info = listing->info;
    enum replica_stage stage = replica->stage;
    char label[INTEGER_TEXT_SIZE];
    snprintf(label, sizeof label, "%zu", listing->count++);
    int64_t offset = replica->acknowledged;

    info_begin_row(info, "slave", label);
    info_text(info, "ip", "The replica's address.", "%s", replica->host);
    info_gauge(info, "port", "The port that the replica listens on.", replica->port);
    info_text(info, "state", "How far the replica's sync has come.", "%s",
              stage >= REPLICA_MAY_CONTINUE    ? "online"
              : stage == REPLICA_GETS_SNAPSHOT ? "send_bulk"
                                               : "wait_bgsave");
    info_gauge(info, "offset", "The offset that the replica has acknowledged.",
               offset > 0 ? offset : 0);
    info_gauge(info, "lag", "Seconds since the replica was heard from.",
               stage == REPLICA_ONLINE ? replica_lag(replica) : 0);
    info_end_row(info);
}

static void write_replicas(struct info *info)
{
    static const char *const failover_states[] = {[FAILOVER_NONE] = "no-failover",
                                                  [FAILOVER_AWAITS_REPLICA] = "waiting-for-sync",
                                                  [FAILOVER_HANDS_OVER] = "failover-in-progress"};
    info_gauge(info, "connected_slaves", "Replicas, in sync or not.", (int64_t)replicas_count());
    int64_t good = replicas_review();
    if (good >= 0)
        info_gauge(info, "min_slaves_good_slaves", "Replicas that count for min-replicas-to-write.",
                   good);
    replicas_each(write_replica, &(struct listing){info, 0});
    info_text(info, "master_failover_state", "How far a FAILOVER has come.", "%s",
              failover_states[failover_state()]);
}

static void write_stream(struct info *info, const struct repl_backlog_status *backlog)
{
    int64_t offset = backlog->end.offset, length = (int64_t)backlog->length;
    info_text(info, "master_replid", "The id of the data's history.", "%s", backlog->end.id);
    info_text(info, "master_replid2", "The id that the history had before.", "%s",
              backlog->former_id);
    info_gauge(info, "master_repl_offset", "Bytes of the stream so far.", offset);
    info_gauge(info, "second_repl_offset", "The offset up to which the former id holds, or -1.",
               backlog->former_end);
    info_gauge(info, "repl_backlog_active", "Whether the stream is being kept.", backlog->is_open);
    info_gauge(info, "repl_backlog_size", "Bytes of the stream to keep.",
               replication_settings.backlog_size);
    info_gauge(info, "repl_backlog_first_byte_offset", "The offset of the oldest byte kept.",
               backlog->is_open ? offset - length + 1 : 0);
    info_gauge(info, "repl_backlog_histlen", "Bytes of the stream that are kept.", length);
}

static void write_replication(struct info *info)
{
    struct link_status link = link_status();
    struct repl_backlog_status backlog = repl_backlog_status();
    bool is_replica = *link.primary.host;
    info_text(info, "role", "Whether the server is a master or a replica.", "%s",
              is_replica ? "slave" : "master");
    if (is_replica)
        write_link(info, &link, backlog.end.offset);
    write_replicas(info);
    write_stream(info, &backlog);
}
INFO_LEADING_FIELDS(INFO_REPLICATION, write_replication)

/* The other sections */

static void write_syncs(struct info *info)
{
    info_counter(info, "total_net_repl_input_bytes", "Bytes from the primary.",
                 counter_total(COUNTER_REPLICATION_INPUT_BYTES));
    info_counter(info, "total_net_repl_output_bytes", "Bytes for replicas.",
                 counter_total(COUNTER_REPLICATION_OUTPUT_BYTES));
    info_counter(info, "sync_full", "Full syncs that replicas have needed.",
                 counter_total(COUNTER_FULL_SYNCS));
    info_counter(info, "sync_partial_ok", "Partial resyncs granted.",
                 counter_total(COUNTER_PARTIAL_SYNCS));
    info_counter(info, "sync_partial_err", "Partial resyncs refused.",
                 counter_total(COUNTER_REFUSED_PARTIAL_SYNCS));
    info_counter(info, "unexpected_error_replies", "Commands from the primary that failed here.",
                 counter_total(COUNTER_FAILED_PRIMARY_COMMANDS));
}
INFO_FIELDS(INFO_STATS, write_syncs)

struct replication_memory replication_memory(void)
{
    size_t total = repl_backlog_status().memory, size = (size_t)replication_settings.backlog_size;
    size_t backlog = replicas_count() && total > size ? size : total;
    return (struct replication_memory){backlog, total - backlog};
}

static void write_buffers(struct info *info)
{
    struct replication_memory memory = replication_memory();
    info_gauge(info, "mem_replication_backlog", "Bytes that the backlog takes.",
               (int64_t)memory.backlog);
    info_gauge(info, "mem_clients_slaves", "Bytes that replicas keep beyond the backlog.",
               (int64_t)memory.replicas);
    info_gauge(info, "mem_total_replication_buffers", "Those two together.",
               (int64_t)(memory.backlog + memory.replicas));
}
INFO_FIELDS(INFO_MEMORY, write_buffers)
