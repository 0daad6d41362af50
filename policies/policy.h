/*
 * An eviction policy: it orders nodes and names victims, and knows no keys, values or locks.
 *
 * policy_hit() may run on any number of threads at once, and beside any other call. Every other
 * call on a policy needs a lock, which the host holds. A host serves a request like this:
 *
 *     hit:   if (policy_hit(...) != POLICY_DONE)
 *                policy_promote(...);
 *     miss:  policy_miss(...);
 *     write: arrival = policy_announce(...);
 *            while (no room)
 *                policy_evict(policy, policy_victim(...), &arrival);
 *            policy_insert(...);
 */
#pragma once

#include "policies/host.h"

struct policy;
struct policy_frame;
struct policy_rule;

/* A parsed NAME[:VALUE]. */
struct policy_spec {
    const struct policy_frame *frame;
    const struct policy_rule *rule;
    double value;
};

/* On failure `error` names the cause and the valid choices. */
bool policy_spec_parse(const char *text, struct policy_spec *spec, char error[POLICY_ERROR_SIZE]);
/* Writes NAME:VALUE, or NAME for a policy that takes no value. */
void policy_spec_format(const struct policy_spec *spec, char text[POLICY_NAME_SIZE]);
/* Lists every named policy at its default value, from index 0 until it returns false. */
bool policy_spec_at(size_t index, struct policy_spec *spec);

/* Whether a key must always be given to the same one of a cache's policies. */
bool policy_spec_needs_affinity(const struct policy_spec *spec);

/* Whether it makes its promotions as keys are hit, rather than as it looks for victims. */
bool policy_spec_promotes_on_hits(const struct policy_spec *spec);

/* The orders that Redis's -lfu, -random and -ttl settings ask for. They have no NAME to parse. */
struct policy_spec policy_spec_lfu(void);
struct policy_spec policy_spec_random(void);
struct policy_spec policy_spec_ttl(void);

struct policy_totals {
    size_t resident;
    size_t memory; /* allocated by the policy, ghosts included; the nodes are the host's */
    uint64_t promotions;
    uint64_t visits; /* nodes looked at in the search for victims, those included */
};

/* Returns NULL if memory ran out. The host is copied. */
struct policy *policy_create(const struct policy_spec *spec, const struct policy_host *host);
/* Leaves the nodes untouched. */
void policy_destroy(struct policy *policy);
/*
 * In objects. With 0, the default, the capacity is the number now resident. So it is too once a
 * victim is needed sooner than this capacity is reached, since some other limit is then tighter.
 */
void policy_set_capacity(struct policy *policy, size_t capacity);
struct policy_totals policy_totals(const struct policy *policy);

/* Needs no lock. The node may be leaving, or may not have been inserted yet. */
enum policy_followup policy_hit(struct policy *policy, struct policy_node *node,
                                uint64_t fingerprint, struct policy_thread *thread);
/* Likewise, for a request that only asks whether the key is there. Most policies ignore that. */
void policy_seek(const struct policy *policy, struct policy_node *node);
/* The node must be resident. Another thread may have moved it since the hit. */
void policy_promote(struct policy *policy, struct policy_node *node, uint64_t fingerprint,
                    struct policy_thread *thread);

/* Tells that the key was wanted and absent. An insertion that follows at once tells as much. */
void policy_miss(struct policy *policy, uint64_t fingerprint);
/* The host has given that number, which is not 0, to another family of keys. */
void policy_forget_prefix(struct policy *policy, unsigned prefix);

/* Starts an insertion, and counts its request. Other calls may come before policy_insert(). */
struct policy_arrival policy_announce(struct policy *policy, uint64_t fingerprint,
                                      struct policy_thread *thread);
/* Returns false, leaving the node nowhere, if memory ran out. */
bool policy_insert(struct policy *policy, struct policy_node *node,
                   const struct policy_arrival *arrival, struct policy_thread *thread);

/*
 * Names the next node to go, in bounded time, or NULL if there is none. The node stays resident
 * until policy_evict(). `arrival` is NULL if no key of this policy needs the
 * room.
 */
struct policy_node *policy_victim(struct policy *policy, const struct policy_arrival *arrival,
                                  struct policy_thread *thread);
void policy_evict(struct policy *policy, struct policy_node *victim,
                  const struct policy_arrival *arrival);

/*
 * policy_evict() in two steps, for a host that learns only afterwards whether a victim can go. The
 * next victim is chosen as if those set aside had gone. Before the host unlocks, it evicts each of
 * them or puts it back, the latest first, at the front of its queue.
 */
void policy_set_aside(struct policy *policy, struct policy_node *victim);
void policy_evict_set_aside(struct policy *policy, struct policy_node *victim,
                            const struct policy_arrival *arrival, uint64_t fingerprint);
void policy_put_back(struct policy *policy, struct policy_node *victim);

/* A node likely to be named soon, or NULL if there is none. Changes nothing. */
struct policy_node *policy_upcoming(const struct policy *policy);

/* Takes out a deleted or expired node. It leaves no ghost. */
void policy_remove(struct policy *policy, struct policy_node *node);
/* Gives `fresh` the place and state of `stale`, which ends up nowhere. */
void policy_replace(struct policy *policy, struct policy_node *stale, struct policy_node *fresh);
/* Tells of a change in the room that a resident node takes. */
void policy_reweigh(struct policy *policy, struct policy_node *node, size_t weight);
/* Whether a node must be inserted anew when its deadline changes. */
bool policy_orders_by_deadline(const struct policy *policy);

/*
 * Visits every node, roughly the coldest first. The visitor may reuse the node that it is given,
 * provided that the policy is then only destroyed.
 */
void policy_walk(const struct policy *policy, void (*visit)(void *context, struct policy_node *),
                 void *context);
/* Whether a resident node has had a hit that a lazy rule will act on only when its turn comes. */
bool policy_would_spare(struct policy *policy, const struct policy_node *node);

enum {
    POLICY_LFU_FIRST_FREQUENCY = 5 /* so that a new key outlasts those that have long been idle */
};

bool policy_is_lfu(const struct policy *policy);
/* The logarithmic counter of a node under lfu, as OBJECT FREQ shows it and RESTORE FREQ sets it. */
unsigned policy_lfu_frequency(const struct policy_node *node, const struct policy_thread *thread);
void policy_lfu_set_frequency(struct policy_node *node, unsigned frequency,
                              const struct policy_thread *thread);
