/* This server as the only node of a cluster, as it describes itself to the client that asks. */
#pragma once

#include "server/engine/call.h"

void cluster_slots(struct call *call);
void cluster_shards(struct call *call);
void cluster_nodes(struct call *call);
void cluster_info(struct call *call);
void cluster_myid(struct call *call);
void cluster_myshardid(struct call *call);
void cluster_links(struct call *call);
void cluster_replicas(struct call *call);
void cluster_count_failure_reports(struct call *call);
